// A `pullFrom` inside a task keeps that task's slot while it waits for a later stage. If the stage's tasks need that very
// slot, neither would ever go on. This file knows where that could be so.
import type { Stop } from '../../src/engine/clock.js';
import type { TaskQueue } from '../../src/queues/for-operators.js';

/** How many tasks have a `pullFrom` in their work, by the last target of their queue. */
const counts = /* @__PURE__ */ new WeakMap<TaskQueue, number>();

/** Notes that a task of `queue` reads, until the returned function is called. */
export function noteReadingTask({ top }: TaskQueue): Stop {
  const add = (amount: number): void => void counts.set(top, (counts.get(top) ?? 0) + amount);
  add(1);
  return () => add(-1);
}

/** Whether `queue` shares any limit with a task that reads. */
export const sharesLimitWithReadingTask = (queue: TaskQueue): boolean => !!counts.get(queue.top);
