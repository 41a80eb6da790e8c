// The engine makes a task wait until its cost fits. A task whose cost never can would wait for ever, and keep all others
// waiting, so it fails instead.
import { isInSlot } from '../engine/job.js';
import { amountOf, statedAmount, type Cost } from '../engine/meter.js';
import { lowestRank, Rank, Ranking } from '../engine/ranking.js';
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

/** A task that has its slot has been charged already, and is left to end. */
function failIfTooDear(task: Task): void {
  const error = task.isLive && !isInSlot(task) && errorOf(task);
  if (error) task.fail(error);
}

function recheck(task: Task): void {
  if (task.isLive) afterChange(() => failIfTooDear(task));
}

export const mustFit: Hooks = { refuse: errorOf, released: recheck, moved: recheck };

/**
 * The tasks of a queue and of those below, by what they cost in one unit. A quota's limit may be lowered after every
 * answer, and this finds the tasks that no longer fit without a search through all that wait.
 */
export class DearestFirst implements Hooks {
  readonly #ranks = new Map<Task, Rank<Task>>();
  readonly #ranking = new Ranking<Rank<Task>>(lowestRank);

  constructor(
    private readonly queue: TaskQueue,
    private readonly unit: string,
  ) {
    for (const task of queue.tasks()) this.moved(task);
    queue.use(this);
  }

  /** Fails the tasks that wait and cost more than `capacity`, oldest first. `mustFit` sees to those that are in a slot. */
  failAbove(capacity: number): void {
    for (const task of this.#takeAbove(capacity)) {
      failIfTooDear(task);
      // A caller that has heard of a failure may have raised the limit again.
      if (!isInSlot(task)) this.moved(task);
    }
  }

  /** Takes out all tasks that cost more than `capacity`, and returns them oldest first. */
  #takeAbove(capacity: number): Task[] {
    const tooDear: Task[] = [];
    for (
      let dearest = this.#ranking.best();
      dearest && -dearest.rank > capacity;
      dearest = this.#ranking.best()
    ) {
      tooDear.push(dearest.value);
      this.answered(dearest.value);
    }
    return tooDear.sort((a, b) => a.age - b.age);
  }

  accepted(task: Task): void {
    this.moved(task);
  }

  released(task: Task): void {
    this.moved(task);
  }

  moved(task: Task): void {
    this.answered(task);
    const amount = statedAmount(task.cost, this.unit);
    if (!amount || !task.isLive || !task.node.isWithin(this.queue)) return;
    const rank = new Rank(-amount, task);
    this.#ranks.set(task, rank);
    this.#ranking.add(rank);
  }

  answered(task: Task): void {
    const rank = this.#ranks.get(task);
    if (rank && this.#ranks.delete(task)) this.#ranking.delete(rank);
  }
}
