import type { Task } from './task.js';

/**
 * Starts a task that has just been submitted, in the submitter's own call, if the task would be the next of its tree to
 * start anyway. Otherwise the task waits as any other.
 *
 * A priority rules that out, since a more urgent task may be submitted in the same tick and must go first. So does a
 * gate, which has to be asked, and a job in a lane, which goes before the line.
 */
export function startNowIfNext(task: Task): void {
  const { node } = task;
  const mustWait = node
    .path()
    .some(({ priority, gate, lanes }) => priority !== undefined || gate !== undefined || lanes !== undefined);
  if (mustWait || task.plan.priority !== undefined || task.isBlocked || node.top.offer.job !== task) return;
  node.clock.lastStep = node.clock.now();
  node.dispatcher.start(task);
}
