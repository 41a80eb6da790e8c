import { Replay, type Recording } from '../choosers/replay.js';
import type { Failure } from '../failure.js';
import type { Outcome } from '../outcome.js';
import type { Play } from '../run.js';
import { lastOf, spacedOut, whatMatters } from './explain.js';
import { simplify } from './simplify.js';
import { Trials } from './trials.js';

/** The simplest run that can be found to fail as `failing` does, and what its story should show. */
export async function shrink(failing: Outcome, failure: Failure, play: Play): Promise<Recording> {
  if (failure.kind === 'endless') return shortestStart(failing, play);
  const simplest = await simplify(failing, new Trials(play, failure));
  const trials = new Trials(play, failure);
  const shown = await whatMatters(simplest, trials);
  const { seed, steps, length } = await spacedOut(simplest, shown, trials);
  return {
    seed,
    decisions: steps.slice(0, Math.max(length, ...[...shown].map((index) => index + 1))),
    shown,
  };
}

/** A run that never stops is too dear to try often. This looks only for how few of its first decisions are enough. */
async function shortestStart({ seed, steps }: Outcome, play: Play): Promise<Recording> {
  let decisions = steps;
  for (const length of [0, 4, 16, 64, 1024]) {
    const { failure } = await play(new Replay(seed, steps.slice(0, length)));
    if (failure?.kind !== 'endless') continue;
    decisions = steps.slice(0, length);
    break;
  }
  return { seed, decisions, shown: lastOf(decisions.filter(({ kind }) => kind !== 'timer')) };
}
