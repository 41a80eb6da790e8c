// Which tasks a task depends on, by way of any number of others. Thousands of work items may ask that about the one task
// of their key, so the answer is kept for as long as it holds.
import type { Task } from './task.js';
import { waitsOf, type Awaited } from './waits.js';

const searches = /* @__PURE__ */ new WeakMap<Task, { readonly version: number; readonly found: Set<Task> }>();
/** The dependencies that a search has gone through. */
const searched = /* @__PURE__ */ new WeakSet<Awaited>();
let version = 0;

/** Whether `task` cannot become ready before `other`, which is pending, has been answered. */
export function dependsOn(task: Task, other: Task): boolean {
  if (task.state !== 'pending') return false;
  let search = searches.get(task);
  if (search?.version !== version) searches.set(task, (search = { version, found: pendingBehind(task) }));
  return search.found.has(other);
}

/** Call when `dependency` has come to stand for another task, or has been answered without its task having run. */
export function dependencyChanged(dependency: Awaited): void {
  if (searched.delete(dependency)) version++;
}

function pendingBehind(task: Task): Set<Task> {
  const found = new Set([task]);
  for (const each of found) {
    for (const dependency of waitsOf(each) ?? []) {
      searched.add(dependency);
      if (dependency.task?.state === 'pending') found.add(dependency.task);
    }
  }
  return found;
}
