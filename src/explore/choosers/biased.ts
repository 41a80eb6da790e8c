import type { Chooser, Step } from '../step.js';
import { anyGap } from './gaps.js';
import { anyOf, below, byWeight, randomFrom, type Random } from './random.js';
import { Ranks } from './ranks.js';
import { TRUSTED_STEPS, type Shape } from './shape.js';
import { Values } from './values.js';

/**
 * How a run picks its next step.
 *
 * - `even`: each that is open has the same chance.
 * - `spread`: its chance is the work that depends on it. That makes each order of the whole run as likely as any
 *   other, so a party of one step lands anywhere in a long one, and not just near its start.
 * - `ranks`: see {@link Ranks}.
 */
export type Order = 'even' | 'spread' | 'ranks';

/** Late in a run, at least this share of delays take time, since a loop may wait for the clock. */
const LATE_SLOW_SHARE = 0.5;

/** Decides by chance, with biases that are drawn once for the whole run. */
export class Biased implements Chooser {
  readonly #random: Random;
  readonly #ranks: Ranks;
  readonly #values: Values;
  /** The share of delays that do not end in the same instant as the step before. */
  readonly #slowShare: number;
  /**
   * A loop that polls would keep the party that it waits for behind it for ever, and one that retries would go on
   * failing. So after this many steps, all chances are even.
   */
  #unfairSteps: number;
  #hasChosenLate = false;

  constructor(
    readonly seed: number,
    private readonly shape: Shape,
    private readonly order: Order,
  ) {
    const random = (this.#random = randomFrom(~seed));
    this.#ranks = new Ranks(random, shape.contests);
    this.#values = new Values(random, shape.choices);
    this.#slowShare = anyOf(random, [0, 0.1, 0.5, 0.5, 1]);
    const isLong = order === 'even' || random() < 0.03;
    this.#unfairSteps = Math.max(2 * shape.steps, isLong ? 1000 : TRUSTED_STEPS);
  }

  /** Whether the run is as long as it is by the scenario's doing. */
  get hasNaturalLength(): boolean {
    const wasTooQuick = this.#unfairSteps < 0 && this.#slowShare < LATE_SLOW_SHARE;
    return this.order === 'even' && !this.#hasChosenLate && !wasTooQuick;
  }

  next(open: readonly Step[]): number {
    if (this.#unfairSteps-- <= 0 || this.order === 'even') return below(this.#random, open.length);
    if (this.order === 'ranks') return this.#ranks.next(open);
    return byWeight(this.#random, open, (step) => this.shape.weightOf(step));
  }

  gap({ since }: Step, time: number, room: number): number {
    const isSlow = this.#random() < Math.max(this.#slowShare, this.#unfairSteps < 0 ? LATE_SLOW_SHARE : 0);
    return isSlow ? anyGap(this.#random, time - since, room) : 0;
  }

  value(choice: Step): number {
    if (this.#unfairSteps-- > 0) return this.#values.next(choice);
    this.#hasChosenLate = true;
    return below(this.#random, choice.options);
  }
}
