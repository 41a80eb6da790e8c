import { currentScope, taskOf } from '../../tasks/scope.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { deadlockPolicyOf, WARN_AFTER, warnOfDeadlock } from '../../tasks/waits.js';

const warned = /* @__PURE__ */ new WeakSet<TaskQueue>();

/** The code on the stack asks when `queue` is idle. Warns, once, if it is a task of that queue and goes on for long. */
export function warnIfOwnTaskAsks(queue: TaskQueue): void {
  const task = taskOf(currentScope());
  if (!task?.node.isWithin(queue) || warned.has(queue) || deadlockPolicyOf(task.node) === 'ignore') return;
  const stop = queue.clock.after(WARN_AFTER, () => {
    if (warned.has(queue)) return;
    warned.add(queue);
    warnOfDeadlock(
      task,
      `has called whenIdle() or close() on "${queue.label}", which waits for it. ` +
        'If it awaits that, neither will end. Await it outside the task',
    );
  });
  task.once('released', stop);
}
