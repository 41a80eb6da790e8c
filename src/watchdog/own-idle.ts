import { currentScope, taskOf } from '../tasks/scope.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { isWatched, WARN_AFTER, watch } from './watchdog.js';

const warnedOf = /* @__PURE__ */ new WeakSet<TaskQueue>();

/** The code on the stack asks when `queue` is idle. Warns if that code is a task of the queue, and goes on for long. */
export function watchOwnIdle(queue: TaskQueue): void {
  const task = taskOf(currentScope());
  if (!task?.node.isWithin(queue) || warnedOf.has(queue) || !isWatched(task.node)) return;
  const diagnosis =
    `has called whenIdle() or close() on "${queue.label}", which waits for it. ` +
    'If it awaits that, neither will end. Await it outside the task';
  task.once(
    'released',
    watch(queue, WARN_AFTER, () => [task, diagnosis], warnedOf),
  );
}
