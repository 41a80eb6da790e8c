// On whose behalf a task runs. Callers that share it make that more than one.
import { noop } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { currentScope, taskOf, type Scope } from './scope.js';
import type { Task } from './task.js';

const later = /* @__PURE__ */ new WeakMap<Task, Set<{ readonly scope: Scope }>>();

let joins = 0;

/** It changes whenever a task that has been submitted gets another submitter. */
export const joinCount = (): number => joins;

/** Notes that `scope` waits for `task`. Call what this returns when it no longer does. */
export function addSubmitter(task: Task, scope: Scope): Stop {
  if (task.state !== 'new') joins++;
  if (!task.submitter?.isActive) {
    task.submitter = scope;
    return noop;
  }
  const entries = later.get(task) ?? new Set();
  const entry = { scope };
  later.set(task, entries.add(entry));
  return () => void entries.delete(entry);
}

export function* submittersOf(task: Task): Iterable<Scope> {
  if (task.submitter) yield task.submitter;
  for (const { scope } of later.get(task) ?? []) yield scope;
}

/** The running task for which the code on the stack works, then the task that has submitted that one, and so on. */
export function currentTasks(): Task[] {
  // A set, because tasks that have joined each other wait in a circle.
  const tasks = new Set<Task>();
  for (let task = taskOf(currentScope()); task && !tasks.has(task); task = taskOf(task.submitter))
    tasks.add(task);
  return [...tasks];
}
