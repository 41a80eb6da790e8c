import { Observable } from 'rxjs';
import { check, checkOptions, wholeNumber } from '../src/common/check.js';
import { Pull } from './internal/pull.js';
import { anIterable } from './internal/sources.js';

export interface PullFromOptions {
  /**
   * A stage has room while it holds fewer things than this, plus the number of its running tasks. It holds the tasks
   * that wait, the results that it keeps for their order, and the values that a loop has yet to take. Default 16.
   */
  buffer?: number | undefined;
}

/**
 * `from` with backpressure. It reads a sync or async iterable only while every stage after it in the pipe has room, so
 * the pipe runs in flat memory at the speed of its slowest stage. A stage is one of our mapping operators, or
 * `iterate`. Stages behind a `Subject` or `share` are not seen. Teardown closes the iterator.
 *
 *     items   a, b, c, d, with a buffer of 1
 *     pulled  (abc)-d-----|
 *     a stage that takes -----X|, on a serial queue
 *             -----A-----B-----C-----D|
 *
 * @example
 * pullFrom(readLines('users.csv')).pipe(dispatchMap(database, (line) => insert(line)));
 */
export function pullFrom<T>(
  iterable: Iterable<T> | AsyncIterable<T>,
  options?: PullFromOptions,
): Observable<T> {
  check('pullFrom', 'iterable', iterable, anIterable);
  checkOptions('pullFrom', options, { buffer: wholeNumber(1, { orInfinity: true }) });
  const buffer = options?.buffer ?? 16;
  return new Observable((subscriber) => new Pull(iterable, subscriber, buffer).start());
}
