import type { TaskQueue } from '../tasks/task-queue.js';

/** Throws if the `Pace` or the `Breaker` that `queue` is given has an `owner` already. */
export function checkIsFree(queue: TaskQueue, kind: 'Pace' | 'Breaker', owner: TaskQueue | undefined): void {
  if (!owner) return;
  throw new TypeError(
    `${queue.title}: "${kind.toLowerCase()}" belongs to "${owner.label}" already. To share a ${kind}, target its queue.`,
  );
}
