import { Observable, type ObservableInput, type ObservedValueOf } from 'rxjs';
import { aBoolean, aFunction, check, wholeNumber } from '../src/common/check.js';
import { ReadingMapping } from './internal/reading-mapping.js';
import { Router } from './internal/router.js';
import { aPullSource, type PullSource } from './internal/sources.js';
import type { DispatchFromOptions, OptionsFor, Project, QueueFor } from './internal/types.js';

/**
 * `dispatchMap` with backpressure. It pulls from a sync or async iterable only as slots free, one item ahead, so
 * a source of any length runs in flat memory. It waits for later stages too, as `pullFrom` does. Teardown closes the iterator.
 *
 *     items   a, b, c, each taking -X|, on a serial queue
 *     pulls   (ab)-c
 *             -A-B-C|
 *
 * @example
 * dispatchFrom(database, readLines('users.csv'), (line) => insert(line));
 */
export function dispatchFrom<
  T,
  O extends ObservableInput<unknown>,
  C extends ObservableInput<unknown> = never,
>(
  queue: QueueFor<T>,
  iterable: PullSource<T>,
  project: Project<T, O>,
  options?: OptionsFor<T, DispatchFromOptions<T, C>>,
): Observable<ObservedValueOf<O> | ObservedValueOf<C>> {
  const router = new Router<T, DispatchFromOptions<T, ObservableInput<unknown>>>(
    'dispatchFrom',
    queue,
    options,
    {
      ordered: aBoolean,
      buffer: wholeNumber(0, { orInfinity: true }),
    },
  );
  check('dispatchFrom', 'iterable', iterable, aPullSource);
  check('dispatchFrom', 'project', project, aFunction);

  return new Observable((subscriber) => new ReadingMapping(subscriber, router, project).read(iterable));
}
