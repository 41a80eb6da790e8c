import { hasMethod, rule } from '../../src/common/check.js';
import { isAsyncIterable, isObservableInput } from '../../src/tasks/inputs.js';

/**
 * What `pullFrom` and `dispatchFrom` read: a sync or async iterable, or a function that makes one for each subscription.
 * The function's `signal` aborts when reading is to stop.
 */
export type PullSource<T> =
  | Iterable<T>
  | AsyncIterable<T>
  | ((context: { readonly signal: AbortSignal }) => Iterable<T> | AsyncIterable<T>);

export interface WebStream<T> {
  getReader(): { read(): Promise<IteratorResult<T>>; cancel(): Promise<void>; releaseLock(): void };
}

export const isWebStream = <T>(value: unknown): value is WebStream<T> => hasMethod(value, 'getReader');

const isIterable = (value: unknown): boolean =>
  hasMethod(value, Symbol.iterator) || isAsyncIterable(value) || isWebStream(value);

export const aSource = /* @__PURE__ */ rule('an Observable, a promise or an iterable', isObservableInput);

export const anIterable = /* @__PURE__ */ rule('an iterable or an async iterable', isIterable);

export const aPullSource = /* @__PURE__ */ rule(
  'an iterable, an async iterable or a function that makes one',
  (value) => typeof value === 'function' || isIterable(value),
);
