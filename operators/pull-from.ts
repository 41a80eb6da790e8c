import { Observable, type ObservableInput } from 'rxjs';
import { check, checkOptions, rule, wholeNumber } from '../src/common/check.js';
import { isObservableInput } from '../src/tasks/inputs.js';
import { Pull } from './internal/reading/pull.js';
import { isSignal } from './internal/reading/until.js';
import { aPullSource, type PullSource } from './internal/sources.js';

export interface PullFromOptions {
  /**
   * A stage has room while it holds fewer things than this, plus the number of its running tasks. It holds the tasks
   * that wait, the results that it keeps for their order, and the values that a loop has yet to take. Default 16, and
   * up to 1,024 while those things wait behind their own keys and a value of another key could start.
   */
  buffer?: number | undefined;
  /**
   * Stops the reading when it aborts or emits, and loses nothing. The source's `signal` aborts, a read that is under way is
   * awaited and its item emitted, the source is closed, and then `pullFrom` completes.
   */
  until?: AbortSignal | ObservableInput<unknown> | undefined;
}

const aStop = /* @__PURE__ */ rule(
  'an AbortSignal, an Observable or a promise',
  (value) => isSignal(value) || isObservableInput(value),
);

/**
 * `from` with backpressure. It reads a sync or async iterable only while every stage that its items reach has room, so
 * the pipe runs in flat memory at the speed of its slowest stage. A stage is one of our mapping operators, `iterate`,
 * `receiveOn`, or `observeOn` with a queue. Teardown closes the iterator.
 *
 * A generator or a stream can be read once, and a second subscription fails with a `TypeError`. To retry, pass a function
 * that makes the iterable.
 *
 *     items   a, b, c, d, with a buffer of 1
 *     pulled  (abc)-d-----|
 *     a stage that takes -----X|, on a serial queue
 *             -----A-----B-----C-----D|
 *
 * @example
 * pullFrom(() => readLines('users.csv'), { until: AbortSignal.timeout(60_000) }).pipe(dispatchMap(database, (line) => insert(line)));
 */
export function pullFrom<T>(iterable: PullSource<T>, options?: PullFromOptions): Observable<T> {
  check('pullFrom', 'iterable', iterable, aPullSource);
  checkOptions('pullFrom', options, { buffer: wholeNumber(1, { orInfinity: true }), until: aStop });
  const { buffer, until } = options ?? {};
  return new Observable((subscriber) => new Pull('pullFrom', subscriber, { buffer, until }).start(iterable));
}
