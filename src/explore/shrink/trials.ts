import { isSame, type Failure } from '../failure.js';
import type { Outcome } from '../outcome.js';
import type { Play } from '../run.js';
import { Script, type Cue } from './script.js';

/** Counted in steps and not in time, so that a seed always gives the same story. */
const BUDGET = 100_000;
/** A run costs about as much as this many steps, besides its own. */
const COST_OF_A_RUN = 20;
/** Choosing among so many costs as much as a step. */
const OPTIONS_A_STEP = 20;

/** Variations on a failing run, for as long as a budget lasts. */
export class Trials {
  #left = BUDGET;

  constructor(
    private readonly play: Play,
    private readonly failure: Failure,
  ) {}

  get areSpent(): boolean {
    return this.#left <= 0;
  }

  /** The run that follows `cues`, if it fails in the same way. */
  async failing(seed: number, cues: readonly Cue[]): Promise<Outcome | undefined> {
    const outcome = await this.play(new Script(seed, cues), { mostSteps: 2 * cues.length + 500 });
    this.#left -= outcome.steps.reduce(
      (cost, { options }) => cost + 1 + options / OPTIONS_A_STEP,
      COST_OF_A_RUN,
    );
    return isSame(this.failure, outcome.failure) ? outcome : undefined;
  }
}

/** The least whole number from `low` to `high` that passes `test`, if all above it do. `high` is taken to pass. */
export async function bisect(
  low: number,
  high: number,
  test: (value: number) => Promise<boolean>,
): Promise<number> {
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (await test(middle)) high = middle;
    else low = middle + 1;
  }
  return high;
}
