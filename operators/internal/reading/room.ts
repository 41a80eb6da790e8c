import type { Stage } from '../stages/stage.js';

const DEFAULT_BUFFER = 16;
/** The most tasks that run on a queue with no `concurrency`, and the most things that wait behind their own keys. */
export const MOST = 1024;

/** About what the default `buffer` comes to in full batches. 1,024 of those would be a million values. */
const MOST_VALUES = 16_384;

/** Whether a reader may give `stage` another item. `buffer` is the user's option. */
export function hasRoom(stage: Stage, buffer: number | undefined): boolean {
  const { held, running, routes } = stage;
  if (runsTooMany(stage, buffer) || routes.fillsBacklog(held, running)) return false;
  if (held < (buffer ?? DEFAULT_BUFFER) + running) return true;
  const mayReadOn = buffer === undefined && held < MOST && held * routes.largestBatch < MOST_VALUES;
  return mayReadOn && routes.couldStartAnotherKey(running, stage.hasIdleMember);
}

/** A queue with no `concurrency` starts every task, so what such a stage holds says nothing of its speed. */
export function runsTooMany({ held, running, routes }: Stage, buffer: number | undefined): boolean {
  if (running + held < MOST || buffer === Infinity || !routes.isUnlimited) return false;
  return running >= MOST || routes.isAboutToStart;
}

/** Each key or group has a batch that fills. Those are not among the `held`, and have no other bound. */
export const fillsTooMany = ({ filling, routes }: Stage): boolean =>
  filling > MOST && filling * routes.largestBatch > MOST_VALUES;

/** How many items a reader gives at a time to a stage that would otherwise never have room. */
export const overdraftOf = (buffer: number | undefined): number => buffer ?? DEFAULT_BUFFER;
