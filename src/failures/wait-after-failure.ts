// How a failed task waits for its next attempt. Whether there is one is decided by retry rules, or by a request's policy.
import { noop } from 'rxjs';
import { change } from '../tasks/change.js';
import { roleOf, type Failure } from '../tasks/hold.js';
import { readyAfter, timePasses, type Wait } from '../tasks/put-off.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { watchUnsettled } from '../watchdog/unsettled.js';
import { holdFor } from './queue-hold.js';

/** If `task` was the probe of a hold, and its new failure does not hold that queue, another task has to probe. */
export function leaveOtherHold(task: Task, held: TaskQueue | undefined): void {
  const hold = roleOf(task).failedIn;
  if (hold !== held?.hold) hold?.leave(task, false);
}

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
