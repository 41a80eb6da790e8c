import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { check } from '../src/common/check.js';
import type { Queue } from '../src/queues/queue.js';
import { aQueue } from '../src/sync/notify.js';
import { Receiver } from './internal/receiver.js';

/**
 * `observeOn` for many values. One task at a time hands on the notifications that wait, in order, until the time slice
 * ends. Like a scheduler action, that task is never dropped. It runs in the subscriber's async context, and `pullFrom`
 * reads only as fast as it hands values on.
 *
 *     source  -a-b--cd|
 *     frames  ----x-----x
 *     on frameQueue
 *             ----(ab)--(cd|)
 *
 * @example
 * rows$.pipe(receiveOn(frameQueue)).subscribe(render);
 */
export function receiveOn<T>(queue: Queue): MonoTypeOperatorFunction<T> {
  check('receiveOn', 'queue', queue, aQueue);
  return (source) => new Observable((subscriber) => new Receiver(queue, subscriber).follow(source));
}
