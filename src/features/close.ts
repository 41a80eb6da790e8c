import { QueueClosedError } from '../common/errors.js';
import type { Hooks } from '../tasks/hooks.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** The hooks of a queue that has been closed. */
export const closed = (queue: TaskQueue): Hooks => ({
  refuse(task) {
    if (task.caller.isPromised || isForAcceptedTask(queue)) return undefined;
    return task.error(QueueClosedError, `was refused, because "${queue.label}" is closed`);
  },
});

/** Whether the code on the stack works for a task of `queue`, by way of any number of others. */
function isForAcceptedTask(queue: TaskQueue): boolean {
  // A set, because tasks that have joined each other wait in a circle.
  const submitters = new Set([taskOf(currentScope())]);
  for (const task of submitters) {
    if (task?.node.isWithin(queue)) return true;
    submitters.add(taskOf(task?.submitter));
  }
  return false;
}
