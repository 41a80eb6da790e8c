// A call that shares a waiting task gets that task's place in line. A call that comes after a barrier must not, or a
// read that follows a write would get the value from before the write.
import { currentScope, taskOf } from './scope.js';
import type { TaskQueue } from './task-queue.js';

/** The highest queue from `start` up that has had a barrier since a task of this age took its place. */
export function fencedSince(start: TaskQueue, age: number): TaskQueue | undefined {
  let fenced;
  for (let queue: TaskQueue | undefined = start; queue !== undefined; queue = queue.target)
    if (queue.latestBarrier > age) fenced = queue;
  return fenced;
}

/** Whether the code on the stack works for a running task of `queue`. A barrier there waits for that task, so the code cannot wait for the barrier. */
export function worksFor(queue: TaskQueue): boolean {
  // A set, because tasks that have joined each other wait in a circle.
  const tasks = new Set([taskOf(currentScope())]);
  for (const task of tasks) {
    if (task?.node.isWithin(queue)) return true;
    tasks.add(taskOf(task?.submitter));
  }
  return false;
}

/** Whether the code on the stack may share a task of `queue` that has this age. An age of 0 is no place in line yet. */
export function mayShare(queue: TaskQueue, age: number): boolean {
  const fenced = age > 0 ? fencedSince(queue, age) : undefined;
  return fenced === undefined || worksFor(fenced);
}
