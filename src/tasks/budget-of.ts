import { Budget } from '../engine/budget.js';
import { SteadyTime } from '../platform/steady-time.js';
import type { TaskQueue } from './task-queue.js';

/** The budget of `queue`, begun if the queue has none. */
export function budgetOf(queue: TaskQueue): Budget {
  if (queue.budget) return queue.budget;
  const refresh = (): void => queue.refresh();
  return (queue.budget = new Budget(new SteadyTime(queue.clock, refresh), refresh));
}
