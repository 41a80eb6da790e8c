import { borrowsSlot, isInSlot } from '../../engine/job.js';
import type { Lane } from '../../engine/lane.js';
import { amountOf, type Meter } from '../../engine/meter.js';
import { holdOn, type TaskHold } from '../../tasks/hold.js';
import { Task } from '../../tasks/task.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { awaitedBy, chargedWaitersIn, waitersIn, waitsOf, type Waiter } from '../../tasks/waits.js';
import type { Condition } from './solver.js';

/** A waiter, or something that several share: a queue's slots, its hold, or a quota. */
export type Need = Waiter | Condition<Need>;

const all = (parts: Need[]): Condition<Need> => ({ parts, needed: parts.length });

/** What each thing needs before it can end, at one moment. Time is no obstacle: delays and windows pass. */
export class Needs {
  readonly #oneSlot = new Map<TaskQueue, Condition<Need>>();
  readonly #allSlots = new Map<TaskQueue, Condition<Need>>();
  readonly #holds = new Map<TaskHold, Condition<Need>>();
  readonly #holders = new Map<Meter, { weights: Map<Need, number>; total: number }>();

  readonly of = (need: Need): Condition<Need> => {
    if ('parts' in need) return need;
    const isWaiting = need instanceof Task && need.isLive && need.state !== 'new' && !isInSlot(need);
    if (!isWaiting || isClear(need.node)) return all(awaitedBy(need));
    return all([
      ...awaitedBy(need),
      ...this.holdsOn(need),
      ...need.node.path().flatMap((queue) => this.toStartIn(queue, need)),
    ]);
  };

  /** The holds that a task has to wait out. */
  holdsOn(task: Task): Need[] {
    return holdsAbove(task)
      .filter(
        (hold) => !task.lane || hold.tasks.has(task) || (hold.step === 'recover' && !task.lane.passes(hold)),
      )
      .map((hold) => remember(this.#holds, hold, () => this.#toLift(hold)));
  }

  /** What a task needs of one of its queues, a hold apart. Only a task that is itself waiting can withhold that. */
  toStartIn(queue: TaskQueue, task: Task): Need[] {
    const needs = [...this.#slotsIn(queue, task), ...this.quotasIn(queue, task)];
    const barrier = barrierBefore(task, queue);
    return barrier && (!isInSlot(barrier) || waitsOf(barrier)) ? [...needs, barrier] : needs;
  }

  /** A quota that counts from the end gives nothing back while an attempt lasts, to this task or to one that it is behind. */
  quotasIn(queue: TaskQueue, task: Task): Need[] {
    const { budget } = queue;
    if (!budget) return [];
    const spenders = [task, ...(budget.blocked as Task[]).filter((other) => isBehind(task, other, queue))];
    return budget.meters.flatMap((meter) => {
      const amount = Math.max(...spenders.map(({ cost }) => amountOf(meter, cost)));
      if (!meter.countsFromEnd || amount === 0 || meter.fitsIn(amount) < Infinity) return [];
      const { weights, total } = remember(this.#holders, meter, () => holdersOf(meter, queue));
      // A little less, since sums of fractions are not exact.
      const needed = total + amount - meter.capacity * (1 + 1e-9);
      return needed > 0 ? { parts: { [Symbol.iterator]: () => weights.keys() }, weights, needed } : [];
    });
  }

  #slotsIn(queue: TaskQueue, task: Task): Need[] {
    const parts = waitersIn(queue);
    if (!parts?.size || borrowsSlot(task)) return [];
    if (queue.runsBarrier || (task.barrier && task.node === queue))
      return [remember(this.#allSlots, queue, () => ({ parts, needed: parts.size }))];
    const needed = parts.size - queue.concurrency + 1;
    return needed > 0 ? [remember(this.#oneSlot, queue, () => ({ parts, needed }))] : [];
  }

  #toLift(hold: TaskHold): Condition<Need> {
    if (hold.underWay) return all([hold.underWay]);
    return { parts: this.#probesOf(hold), needed: Math.min(1, hold.tasks.size) };
  }

  *#probesOf(hold: TaskHold): Iterable<Need> {
    for (const task of hold.tasks.keys()) {
      const holds = borrowsSlot(task) ? [] : holdsAbove(task).flatMap((other) => other.underWay ?? []);
      const room = (queue: TaskQueue): Need[] => [
        ...this.#slotsIn(queue, task),
        ...this.quotasIn(queue, task),
      ];
      yield isInSlot(task) ? task : all([...holds, ...task.node.path().flatMap(room)]);
    }
  }
}

/** The tasks that wait for others, each with what it has of `meter`. */
function holdersOf(meter: Meter, queue: TaskQueue): { weights: Map<Need, number>; total: number } {
  const weights = new Map<Need, number>();
  let total = 0;
  for (const task of chargedWaitersIn(queue) ?? []) {
    const amount = task.bill?.charges.find((charge) => charge.meter === meter)?.amount ?? 0;
    weights.set(task, amount);
    total += amount;
  }
  return { weights, total };
}

/** Whether `task` cannot pass `other`, which waits for the budget of `queue`. A parked task that does so is a probe. */
function isBehind(task: Task, other: Task, queue: TaskQueue): boolean {
  if (task.lane) return other.age < task.age && laneIn(queue, task) === laneIn(queue, other);
  if (task.state !== 'ready')
    return task.state === 'parked' && other.state === 'parked' && other.age < task.age;
  const child = task.node.path().find(({ target }) => target === queue);
  const hasLost = !child || child.offer.job !== undefined;
  return hasLost || other.lane !== undefined || other.state === 'parked' || queue.line.precedes(other, task);
}

function laneIn(queue: TaskQueue, { lane }: Task): Lane | undefined {
  return lane?.end && lane.end.node !== queue && lane.end.node.isWithin(queue) ? lane.end.next : lane;
}

function barrierBefore(task: Task, queue: TaskQueue): Task | undefined {
  if (task.lane) return queue.lanes?.barrierBefore(task) as Task | undefined;
  const fence = queue.line.fence as Task | undefined;
  return fence && (task.state === 'pending' || fence.age < ageIn(queue, task)) ? fence : undefined;
}

/** A child competes with its most urgent task, so a young one can keep an older one behind a barrier. */
function ageIn(queue: TaskQueue, task: Task): number {
  const offer = task.node.path().find((child) => child.target === queue)?.offer;
  return offer?.job && offer.job.priority > task.priority ? Math.max(offer.age, task.age) : task.age;
}

/** Whether a task in `queue` can need nothing but time. This is a cheap test for the common case. */
function isClear(queue: TaskQueue | undefined): boolean {
  while (
    queue &&
    !queue.hold &&
    !queue.line.fence &&
    !waitersIn(queue)?.size &&
    !chargedWaitersIn(queue)?.size
  )
    queue = queue.target;
  return !queue;
}

const holdsAbove = (task: Task): TaskHold[] => task.node.path().flatMap((queue) => holdOn(queue) ?? []);

function remember<K, V>(known: Map<K, V>, key: K, create: () => V): V {
  if (!known.has(key)) known.set(key, create());
  return known.get(key) as V;
}
