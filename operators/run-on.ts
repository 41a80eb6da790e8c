import type { MonoTypeOperatorFunction } from 'rxjs';
import { check } from '../src/common/check.js';
import type { Queue } from '../src/queues/queue.js';
import { planOf } from '../src/queues/task-options.js';
import type { TaskOptions } from '../src/queues/types.js';
import { aQueue } from '../src/sync/notify.js';

/**
 * Subscribes to the source as one task on `queue`, and holds the slot until the source ends.
 * Unsubscribing cancels the task, waiting or running. As with `subscribeOn`, what a `Subject` or a group of `groupBy`
 * emits before the task starts is missed: for those, use `dispatchMap`.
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
  // Only to refuse bad options here, and not when the operator is applied.
  planOf(queue, options);
  return (source) => queue.defer(() => source, options);
}
