import { aFunction, check, checkOptions, numberRule, wholeNumber } from '../common/check.js';
import { aReplay, decode, encode, Replay, type Recording } from './choosers/replay.js';
import { Search } from './choosers/search.js';
import { Stall } from './choosers/stall.js';
import { ExploreError } from './explore-error.js';
import { isSame } from './failure.js';
import type { Outcome } from './outcome.js';
import { checkRepeats, notRepeatable } from './repeatable.js';
import { player, type Play } from './run.js';
import { shrink } from './shrink/shrink.js';
import type { Chooser } from './step.js';
import { tell } from './story.js';
import type { ExploreOptions, ExploreResult, Scenario } from './types.js';
import { World } from './world/world.js';

const rules = {
  runs: /* @__PURE__ */ wholeNumber(1),
  seed: /* @__PURE__ */ numberRule('a whole number', Number.isSafeInteger),
  replay: aReplay,
};

let isSearching = false;

/**
 * Runs `scenario` again and again in fake time, with other timings, until one breaks it. A run fails if it throws
 * or rejects, leaves an error unhandled, leaks a slot or a permit, hangs, or never stops making timers.
 *
 * It rejects with an {@link ExploreError} if a run fails. It rejects with another error if the scenario does real
 * I/O or is not repeatable, or if another search is under way. The timers are put back, however it ends.
 *
 * @example
 * await explore(async ({ delay }) => {
 *   let balance = 0;
 *   const deposit = async () => {
 *     const seen = balance;
 *     await delay('save');
 *     balance = seen + 1;
 *   };
 *   await Promise.all([deposit(), delay('second click').then(deposit)]);
 *   if (balance !== 2) throw new Error('A deposit is lost.');
 * });
 */
export async function explore(scenario: Scenario, options?: ExploreOptions): Promise<ExploreResult> {
  check('explore', 'scenario', scenario, aFunction);
  checkOptions('explore', options, rules);
  if (isSearching) {
    throw new Error(
      'explore: another search is under way, and there is only one set of timers. Await each before the next. ' +
        'If a test has timed out, its search is still going on: give it more time, or fewer runs.',
    );
  }
  const { runs = 1000, seed = Math.floor(Math.random() * 2 ** 32), replay } = options ?? {};
  isSearching = true;
  try {
    return await World.around((world) => {
      const play = player(scenario, world);
      return replay === undefined ? search(play, runs, seed) : repeat(play, decode(replay));
    });
  } finally {
    isSearching = false;
  }
}

async function search(play: Play, runs: number, seed: number): Promise<ExploreResult> {
  const choosers = new Search(seed);
  let first: Outcome | undefined;
  for (let run = 1; run <= runs; run++) {
    // A cache that outlives the first run would hide its race from all the others.
    if (first && run === 2) await checkRepeats(first, play);
    else {
      const chooser = choosers.next();
      const outcome = await play(chooser, { awaitsIo: true });
      if (outcome.failure && !(await isOnlyLong(outcome, chooser, play)))
        throw await report(outcome, first, run, play);
      choosers.learn(outcome);
      first ??= outcome;
    }
  }
  return { runs };
}

/** Whether a run was cut off only for the work that had piled up during a stall. */
async function isOnlyLong({ seed, steps, failure }: Outcome, chooser: Chooser, play: Play): Promise<boolean> {
  if (failure?.kind !== 'endless' || !(chooser instanceof Stall) || chooser.length === 0) return false;
  const mostSteps = steps.length + 20 * chooser.length;
  return !(await play(new Replay(seed, steps), { mostSteps })).failure;
}

async function report(
  failing: Outcome,
  passing: Outcome | undefined,
  runs: number,
  play: Play,
): Promise<Error> {
  const failure = failing.failure!;
  await checkRepeats(failing, play);
  // State that has piled up over the runs makes every timing fail.
  if (passing) await checkRepeats(passing, play, failure.error);
  const recording = await shrink(failing, failure, play);
  const simplest = await play(new Replay(recording.seed, recording.decisions));
  if (!isSame(failure, simplest.failure))
    return notRepeatable('it failed once, and not again', failure.error);
  return errorFor(simplest, recording, failure.error, runs);
}

async function repeat(play: Play, recording: Recording): Promise<ExploreResult> {
  const outcome = await play(new Replay(recording.seed, recording.decisions), { awaitsIo: true });
  if (outcome.failure) throw errorFor(outcome, recording, outcome.failure.error, 1);
  return { runs: 1 };
}

function errorFor(outcome: Outcome, recording: Recording, cause: unknown, runs: number): ExploreError {
  const replay = encode(recording);
  const story = [
    'This timing breaks the scenario:',
    tell(outcome, recording.shown),
    `To repeat it: explore(scenario, { replay: '${replay}' })`,
  ];
  return new ExploreError(story.join('\n'), { cause, replay, runs });
}
