import { Replay, type Recording } from '../choosers/replay.js';
import type { Failure } from '../failure.js';
import type { Outcome } from '../outcome.js';
import type { Play } from '../run.js';
import { causesOf } from './causes.js';
import { lastOf, linesFor, spacedOut } from './lines.js';
import { simplify } from './simplify.js';
import { Trials } from './trials.js';

/** The simplest run that can be found to fail as `failing` does, and what its story should show. */
export async function shrink(failing: Outcome, failure: Failure, play: Play): Promise<Recording> {
  if (failure.kind === 'endless') return shortestStart(failing, play);
  const simplest = await simplify(failing, new Trials(play, failure));
  const shown = linesFor(simplest, await causesOf(simplest, new Trials(play, failure)));
  const spaced = await spacedOut(simplest, shown, new Trials(play, failure));
  return recordingOf(spaced, spaced.length, shown);
}

/** A run that never stops is too dear to try often. This looks only for how few of its first decisions are enough. */
async function shortestStart(failing: Outcome, play: Play): Promise<Recording> {
  for (const length of [0, 4, 16, 64, 1024]) {
    const shorter = await play(new Replay(failing.seed, failing.steps.slice(0, length)));
    if (shorter.failure?.kind === 'endless') return recordingOf(shorter, length, beforeLoop(shorter));
  }
  return recordingOf(failing, failing.length, beforeLoop(failing));
}

/** The last delays and choices that are no part of what goes on for ever. */
function beforeLoop({ steps }: Outcome): Set<number> {
  const loop = new Set(steps.slice(steps.length / 2).map(({ key }) => key));
  return lastOf(steps.filter(({ kind, key }) => kind !== 'timer' && !loop.has(key)));
}

function recordingOf({ seed, steps }: Outcome, length: number, shown: ReadonlySet<number>): Recording {
  return {
    seed,
    decisions: steps.slice(0, Math.max(length, ...[...shown].map((index) => index + 1))),
    shown,
  };
}
