import { from, type ObservableInput, type ObservedValueOf } from 'rxjs';
import { check } from '../src/common/check.js';
import { Iteration } from './internal/iteration.js';
import { aSource } from './internal/sources.js';

/**
 * The values of `source`, for a `for await` loop. Each loop subscribes, and leaving the loop unsubscribes. An error is
 * thrown after the values that came before it. Values wait in memory until the loop takes them, and a `pullFrom` in the
 * source reads only as fast as the loop goes. The loop ends when that `pullFrom`'s iterator has closed.
 *
 *     source  abc|
 *     a loop that takes two frames for each value
 *             a-b-c-|
 *
 * @example
 * for await (const page of iterate(pageNumbers$.pipe(orderedMap(api, (n) => fetchPage(n))))) console.log(page);
 */
export function iterate<O extends ObservableInput<unknown>>(source: O): AsyncIterable<ObservedValueOf<O>> {
  check('iterate', 'source', source, aSource);
  const observable = from(source);
  return { [Symbol.asyncIterator]: () => new Iteration(observable) };
}
