import { check } from '../common/check.js';
import { asyncHooks } from '../platform/globals.js';
import { aQueue } from '../sync/notify.js';
import { runsAlone } from '../tasks/borrowing.js';
import { recordNestedCalls } from '../tasks/nested-calls.js';
import { currentScope, taskOf, trackScopes } from '../tasks/scope.js';
import type { Task } from '../tasks/task.js';
import type { DispatchQueue } from './dispatch-queue.js';
import type { Queue } from './queue.js';
import { aSpecificKey, type SpecificKey } from './specific-key.js';

const currentTask = (): Task | undefined => taskOf(currentScope());

/**
 * The queue of the task that is calling, if one is. Like the assertions and `getSpecific`, it answers in a task's
 * synchronous part, and after an `await` only with `trackQueuesAcrossAwait()`.
 */
export function currentQueue(): DispatchQueue | undefined {
  return currentTask()?.node.publicQueue as DispatchQueue | undefined;
}

/** The value attached to the current queue, or else to the nearest target above it. */
export function getSpecific<T>(key: SpecificKey<T>): T | undefined {
  check('getSpecific', 'key', key, aSpecificKey);
  for (let queue = currentQueue(); queue; queue = queue.target) {
    const value = queue.getSpecific(key);
    if (value !== undefined) return value;
  }
  return undefined;
}

/** Throws unless the caller is a task of `queue`, or of a queue below it. */
export function assertOnQueue(queue: Queue): void {
  if (!taskOn('assertOnQueue', queue)) fail(`to run on queue "${queue.label}"`);
}

/** Throws if the caller is a task of `queue`, or of a queue below it. */
export function assertNotOnQueue(queue: Queue): void {
  if (taskOn('assertNotOnQueue', queue)) fail(`not to run on queue "${queue.label}"`);
}

/** Throws unless the caller is a barrier of `queue`, or any task on it if it is serial. */
export function assertOnQueueAsBarrier(queue: Queue): void {
  const task = taskOn('assertOnQueueAsBarrier', queue);
  if (!task || !runsAlone(task, queue.core)) fail(`to run as a barrier on queue "${queue.label}"`);
}

/**
 * Makes `currentQueue()`, the assertions, `getSpecific`, `reentrant`, `close()` and the deadlock check know a
 * task after an `await` too, from now on. It is opt-in because on Node 20 it slows every promise in the process.
 *
 * @throws Error where there is no `AsyncLocalStorage`, as in a browser.
 */
export function trackQueuesAcrossAwait(): void {
  if (!asyncHooks) throw new Error('trackQueuesAcrossAwait() needs AsyncLocalStorage: Node 20.16 or later.');
  trackScopes(asyncHooks);
  // So that what a task's subscriber does, on hearing from nested work, is known to be a part of that task.
  recordNestedCalls();
}

function taskOn(where: string, queue: Queue): Task | undefined {
  check(where, 'queue', queue, aQueue);
  const task = currentTask();
  return task?.node.isWithin(queue.core) ? task : undefined;
}

function fail(expected: string): never {
  const queue = currentQueue();
  const actual = queue
    ? `runs on "${queue.label}"`
    : 'runs on no queue. After an `await` that is only known with trackQueuesAcrossAwait()';
  throw new Error(`This code expects ${expected}, but ${actual}.`);
}
