// The engine makes a task wait until its cost fits. One that never can would wait for ever, and keep all others waiting.
import { isInSlot } from '../engine/job.js';
import { amountOf, type Cost } from '../engine/meter.js';
import { afterChange } from '../tasks/change.js';
import type { Hooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** What makes `cost` too dear for ever on `queue`, if anything does. */
export function excessOf(cost: Cost | undefined, queue: TaskQueue): string | undefined {
  for (let above: TaskQueue | undefined = queue; above; above = above.target) {
    const meter = above.budget?.meters.find((each) => amountOf(each, cost) > each.capacity);
    if (!meter) continue;
    const { unit, title, capacity } = meter;
    return `"cost.${unit}" is ${amountOf(meter, cost)}, and ${title} of "${above.label}" never has more than ${capacity}`;
  }
  return undefined;
}

function errorOf(task: Task): RangeError | undefined {
  const excess = excessOf(task.cost, task.node);
  return excess ? new RangeError(`${task.node.title}: ${task.title} can never start: ${excess}.`) : undefined;
}

/** An attempt that has its slot has been charged, and is left to end. */
export function failIfTooDear(task: Task): void {
  const error = task.isLive && !isInSlot(task) && errorOf(task);
  if (error) task.fail(error);
}

const recheck = (task: Task): void => void (task.isLive && afterChange(() => failIfTooDear(task)));

export const mustFit: Hooks = { refuse: errorOf, released: recheck, moved: recheck };
