// Some ways to wait for ever cannot be told from being slow. The watchdog looks again after a while, and warns.
// Each other file of this folder is one such way: when to look, what to look for, and what to tell the user.
import type { Stop } from '../engine/clock.js';
import { audit } from '../platform/audit.js';
import { warn } from '../platform/report.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/** How long something has to look stuck before a warning says so. */
export const WARN_AFTER = 2000;
/** The same, where all that speaks for a deadlock is that something is slow. */
export const WARN_AFTER_LONG = 10_000;

/** A task that looks stuck, and the rest of a sentence about that task: what it waits for, and the way out. */
export type Finding = readonly [task: Task, diagnosis: string];

export const deadlockPolicyOf = (queue: TaskQueue): 'warn' | 'error' | 'ignore' =>
  queue.path().find((each) => each.onDeadlock)?.onDeadlock ?? 'warn';

export const isWatched = (queue: TaskQueue): boolean => deadlockPolicyOf(queue) !== 'ignore';

/**
 * Calls `look` after `ms` on the clock of `queue`, and warns of what it finds. With `warnedOf`, a queue gets one warning
 * at most of this kind.
 *
 * @returns how to call the watch off.
 */
export function watch(
  queue: TaskQueue,
  ms: number,
  look: () => Finding | undefined,
  warnedOf?: WeakSet<TaskQueue>,
): Stop {
  return queue.clock.after(ms, () => {
    const finding = warnedOf?.has(queue) ? undefined : look();
    if (!finding || !isWatched(finding[0].node)) return;
    warnedOf?.add(queue);
    warnOfDeadlock(finding);
  });
}

export function warnOfDeadlock([task, diagnosis]: Finding): void {
  const warning = `${task.node.title}: ${task.title} ${diagnosis}.`;
  if (audit.warn) audit.warn(warning);
  else warn(`possible deadlock. ${warning}`);
}

export const IF_ONLY_SLOW = "If it is only slow, `onDeadlock: 'ignore'` turns this off";
