import type { Attempt } from '../tasks/attempt.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { isWatched, WARN_AFTER, watch } from './watchdog.js';

/** For each queue, the attempt that the last warning was about. While that attempt lasts, one warning is enough. */
const reported = /* @__PURE__ */ new WeakMap<TaskQueue, Attempt>();

/** `task` is to be retried in `delay`. Warns if its attempt has timed out, and still has the slot well after that. */
export function watchUnsettled(task: Task, delay: number): void {
  const { attempt, node } = task;
  if (!attempt?.interruption || task.plan.abandon) return;
  const stopWatch = watch(node, Math.max(0, delay) + WARN_AFTER, () => {
    if (reported.get(node)?.isActive || !isWatched(node)) return undefined;
    reported.set(node, attempt);
    return [
      task,
      'has timed out, and cannot be retried until its promise settles. Nor can a hold that waits for it end. ' +
        'Hand `context.signal` to what it awaits, or use `abandon: true`',
    ];
  });
  const stop = (): void => {
    stopWatch();
    stopHooks();
  };
  const stopHooks = task.use({ released: stop, answered: stop });
}
