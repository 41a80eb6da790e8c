// The one record of who waits for whom. Whatever makes something wait for a task writes it down here, and the
// deadlock check reads it.
import type { Stop } from '../engine/clock.js';
import { borrowsSlot, isInSlot } from '../engine/job.js';
import type { Scope } from './scope.js';
import type { TaskQueue } from './task-queue.js';
import { Task } from './task.js';

/** A task, or a scope that belongs to none. */
export type Waiter = Task | Scope;

/** A task, or something that knows which task it stands for at the moment. */
export interface Awaited {
  readonly task: Task | undefined;
}

class RepeatedWait implements Awaited {
  constructor(private readonly awaited: Awaited) {}

  get task(): Task | undefined {
    return this.awaited.task;
  }
}

/** All that one waiter waits for. */
export class Waits extends Set<Awaited> {
  /** Called when the last wait is over, or the waiter has ended. */
  readonly onOver: Stop[] = [];
  /** For the deadlock check's notes on them. */
  notes: unknown = undefined;
}

const inSlots = /* @__PURE__ */ new WeakMap<TaskQueue, Set<Task>>();
const charged = /* @__PURE__ */ new WeakMap<TaskQueue, Set<Task>>();

export const waitsOf = (waiter: Waiter): Waits | undefined => waiter.waits as Waits | undefined;

/** The tasks that `waiter` is on record as waiting for. */
export function awaitedBy(waiter: Waiter): Task[] {
  const tasks = [];
  for (const { task } of waitsOf(waiter) ?? []) if (task) tasks.push(task);
  return tasks;
}

/** The tasks that have a slot of `queue`, and wait for other tasks. */
export const waitersIn = (queue: TaskQueue): ReadonlySet<Task> | undefined => inSlots.get(queue);

/** The tasks that `queue`'s budget has charged, and that wait for other tasks: in another's slot too. */
export const chargedWaitersIn = (queue: TaskQueue): ReadonlySet<Task> | undefined => charged.get(queue);

/** Once a queue has the deadlock check: looks at a wait that is new, or whose task waits for something new. */
export const waitCheck: { recheck?: (waiter: Waiter, awaited: Awaited) => void } = {};

/** Records that `waiter` may not go on until `awaited` has, and returns how to take that back. */
export function recordWait(waiter: Waiter, awaited: Awaited): Stop {
  const waits = waitsOf(waiter) ?? open(waiter);
  // The same thing can be awaited twice over, and each wait needs an entry of its own.
  const entry = waits.has(awaited) ? new RepeatedWait(awaited) : awaited;
  waits.add(entry);
  return () => {
    if (waits.delete(entry) && waits.size === 0) forgetWaits(waiter);
  };
}

function open(waiter: Waiter): Waits {
  const waits = (waiter.waits = new Waits());
  if (!(waiter instanceof Task) || !isInSlot(waiter)) return waits;
  waits.onOver.push(waiter.once('released', () => forgetWaits(waiter)));
  const enter = (sets: typeof inSlots, queue: TaskQueue): void => {
    const waiters = sets.get(queue) ?? new Set();
    sets.set(queue, waiters.add(waiter));
    waits.onOver.push(() => waiters.delete(waiter));
  };
  for (const queue of waiter.node.path()) {
    if (!borrowsSlot(waiter)) enter(inSlots, queue);
    if (queue.budget) enter(charged, queue);
  }
  return waits;
}

/** The waiter has ended. A task's slot being freed is noticed without this. */
export function forgetWaits(waiter: Waiter): void {
  const waits = waitsOf(waiter);
  if (!waits) return;
  waiter.waits = undefined;
  waits.clear();
  for (const stop of waits.onOver) stop();
}
