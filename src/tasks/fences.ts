// A call that shares a waiting task gets that task's place in line. A call that comes after a barrier must not, or a
// read that follows a write would get the value from before the write.
import { latestAge } from '../engine/node.js';
import type { Plan } from './plan.js';
import type { Submission } from './submission.js';
import { currentTasks } from './submitters.js';
import type { TaskQueue } from './task-queue.js';

/** The highest queue from `start` up that has had a barrier since a task of this age took its place. */
function fencedSince(start: TaskQueue, age: number): TaskQueue | undefined {
  let fenced;
  for (let queue: TaskQueue | undefined = start; queue !== undefined; queue = queue.target)
    if (queue.latestBarrier > age) fenced = queue;
  return fenced;
}

/** Whether the code on the stack may share a task of `queue` that has this age. An age of 0 is no place in line yet. */
export function mayShare(queue: TaskQueue, age: number): boolean {
  const fenced = age > 0 ? fencedSince(queue, age) : undefined;
  // The barrier waits for the running tasks of its queue, so their work cannot wait for the barrier.
  return fenced === undefined || currentTasks().some(({ node }) => node.isWithin(fenced));
}

/**
 * Whether a newer value of `latestMap` may take the place of this waiting task. A task that is a barrier itself always
 * gives its place up. Otherwise two streams of writes on one queue would close each other, and run every value.
 */
export const mayReplace = ({ task }: Submission): boolean => task.barrier || mayShare(task.node, task.age);

/** `mayShare` for the tasks of one operator. If those are barriers themselves, they do not close each other. */
export class BarrierWatch {
  /** One of the operator's own barriers is taking its place. */
  isPlacingOwn = false;
  /** The age of the operator's latest barrier. */
  #own = 0;
  /** A barrier of somebody else's has come after the tasks up to this age. */
  #closedUpTo = 0;

  constructor(
    private readonly queue: TaskQueue,
    private readonly plan: Plan,
  ) {}

  mayShare({ task: { age } }: Submission): boolean {
    return age === 0 || (age > this.#closedUpTo && mayShare(this.queue, Math.max(age, this.#own)));
  }

  /** `place` may make one of the operator's tasks ready. */
  placeOwn(place: () => void): void {
    if (!this.plan.barrier) return place();
    if (fencedSince(this.queue, this.#own)) this.#closedUpTo = latestAge();
    this.isPlacingOwn = true;
    place();
    this.isPlacingOwn = false;
    this.#own = latestAge();
  }
}
