import { assertInInjectionContext, DestroyRef, inject, signal, untracked, type Signal } from '@angular/core';
import { check } from '../common/check.js';
import { countsOf, statesOf } from '../features/events.js';
import type { Queue } from '../queues/queue.js';
import type { QueueState } from '../queues/types.js';
import { aQueue } from '../sync/notify.js';

/**
 * A queue's `state$` as a signal: how many tasks run and wait, and whether the queue is suspended. The queue needs no
 * feature. The signal stops following the queue when the component or the service that made the signal is destroyed.
 *
 * @throws Error outside an injection context.
 *
 * @example
 * class Spinner {
 *   readonly state = queueState(api);
 * }
 */
export function queueState(queue: Queue): Signal<QueueState> {
  check('queueState', 'queue', queue, aQueue);
  assertInInjectionContext(queueState);
  const state = signal(countsOf(queue.core));
  // A template or a `computed` may submit a task, and Angular refuses a write from those.
  const subscription = statesOf(queue.core).subscribe((counts) => untracked(() => state.set(counts)));
  inject(DestroyRef).onDestroy(() => subscription.unsubscribe());
  return state.asReadonly();
}
