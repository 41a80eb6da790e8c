import type { Hooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';

/**
 * The hooks of a queue that all tests share. `TestScheduler.run` is synchronous, so by the next microtask its time
 * has stopped for good. An Observable that it left behind would keep the queue's slot from every later test.
 */
export const outlivesTests: Hooks = {
  accepted(task) {
    if (task.node.clock.isVirtual()) void dropIfLeftBehind(task);
  },
};

async function dropIfLeftBehind(task: Task): Promise<void> {
  // Two turns, so that a task which had not started has shown what it returns.
  for (let turn = 0; turn < 2; turn++) {
    await Promise.resolve();
    if (task.isObservable) task.cancel(undefined, true);
  }
}
