// How a failed task waits for its next attempt. Whether there is one is decided by retry rules, or by a request's policy.
import { noop } from 'rxjs';
import { change } from '../tasks/change.js';
import { failedIn, holdOn, type Failure, type TaskHold } from '../tasks/hold.js';
import { readyAfter, timePasses, type Wait } from '../tasks/put-off.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { watchHold } from '../watchdog/hold.js';
import { watchUnsettled } from '../watchdog/unsettled.js';
import { Recovery } from './queue-hold.js';

/** If `task` was the probe of a hold, and its new failure does not hold that queue, another task has to probe. */
export function leaveOtherHold(task: Task, held: TaskQueue | undefined): void {
  const hold = failedIn.get(task);
  if (hold !== held?.hold) hold?.leave(task, false);
}

/** The hold on `queue`, which is begun if there is none. Give the hold a reason to stay in the same change. */
export const holdFor = (queue: TaskQueue): TaskHold => holdOn(queue) ?? watchHold(new Recovery(queue));

/** Brings a failure of `task` to the hold on `queue`. */
export function holdQueue(queue: TaskQueue, task: Task, failure: Failure): void {
  change(() => holdFor(queue).join(task, failure));
}

/** Call this from a `failed` hook. The task waits alone, or in a hold on the queue `held`. */
export function waitAfterFailure(
  task: Task,
  error: unknown,
  held: TaskQueue | undefined,
  failure: Failure,
): void {
  const { delay, stays } = failure;
  if (stays) {
    task.tell('retrying', error);
    watchUnsettled(task, typeof delay === 'number' ? delay : 0);
  }
  if (held) return holdQueue(held, task, failure);
  if ((task.attempt?.number ?? 0) > ATTEMPTS_IN_A_ROW) readyAfter(task, othersHaveATurn(task.node));
  readyAfter(task, typeof delay === 'number' ? timePasses(delay, task.node.clock) : delay);
}

/** A retry keeps its age, so a task that fails at once and has no delay would go before all younger tasks for ever. */
const ATTEMPTS_IN_A_ROW = 100;

const othersHaveATurn =
  ({ dispatcher }: TaskQueue): Wait =>
  (done) => {
    dispatcher.whenSettled(1, done);
    return noop;
  };
