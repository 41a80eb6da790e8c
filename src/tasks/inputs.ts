import { from, isObservable, Observable, type ObservableInput, type Subscriber } from 'rxjs';
import { hasMethod } from '../common/check.js';
import { reportUnhandled } from '../platform/report.js';

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  hasMethod(value, Symbol.asyncIterator);

/**
 * Whether RxJS's `from` takes `value`, whose own error does not say which option is at fault. A string does not count:
 * to RxJS it is its letters, and here it is a header that nobody has parsed or a URL that nobody has fetched.
 */
export function isObservableInput(value: unknown): boolean {
  try {
    return typeof value !== 'string' && !!from(value as ObservableInput<unknown>);
  } catch {
    return false;
  }
}

/** RxJS's `from`, but an input that unsubscribing cannot stop keeps the attempt's slot until it has stopped. */
export function observe<T>(input: ObservableInput<T>, attempt: { keepSlot(): () => void }): Observable<T> {
  if (isObservable(input)) return input;
  const keepSlotUntil = (promise: Promise<unknown>): void => {
    const release = attempt.keepSlot();
    promise.then(release, release);
  };
  if (isThenable(input)) {
    const promise = Promise.resolve(input);
    keepSlotUntil(promise);
    return from(promise);
  }
  if (isAsyncIterable(input)) {
    return new Observable((subscriber) =>
      keepSlotUntil(forward(input as AsyncIterable<T>, subscriber).catch(reportUnhandled)),
    );
  }
  return from(input);
}

async function forward<T>(values: AsyncIterable<T>, subscriber: Subscriber<T>): Promise<void> {
  try {
    for await (const value of values) {
      subscriber.next(value);
      if (subscriber.closed) return;
    }
  } catch (error) {
    return subscriber.error(error);
  }
  subscriber.complete();
}

/** Any function's result as an Observable: a promise or an Observable is followed, and all else is a value. */
export function resultOf(result: unknown): Observable<unknown> {
  return isObservable(result) ? result : from(isThenable(result) ? Promise.resolve(result) : [result]);
}
