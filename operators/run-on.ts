import type { MonoTypeOperatorFunction } from 'rxjs';
import { check } from '../src/common/check.js';
import type { Queue } from '../src/queues/queue.js';
import type { TaskOptions } from '../src/queues/types.js';
import { aQueue } from '../src/sync/notify.js';
import { asOneTask } from './internal/as-one-task.js';

/**
 * Subscribes to the source as one task on `queue`, and holds the slot until the source ends.
 * Unsubscribing cancels the task, waiting or running. As with `subscribeOn`, what a `Subject` emits before the task starts
 * is missed. Missing a value of a group of `groupBy` is a `TypeError`: give the group to `dispatchMap`, which keeps its values.
 *
 *     first   --a|
 *     second  -b|
 *     both, on one serial queue
 *             --a-b|
 *
 * @example
 * save$.pipe(runOn(writes)).subscribe();
 */
export function runOn<T>(queue: Queue, options?: TaskOptions): MonoTypeOperatorFunction<T> {
  check('runOn', 'queue', queue, aQueue);
  return asOneTask('runOn', queue, options);
}
