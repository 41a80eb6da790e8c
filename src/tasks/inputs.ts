import { concatMap, from, isObservable, Observable, type ObservableInput, type Subscriber } from 'rxjs';
import { hasMethod } from '../common/check.js';
import { runtime } from '../platform/globals.js';
import { reportUnhandled } from '../platform/report.js';

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  hasMethod(value, Symbol.asyncIterator);

/** `value` as an RxJS Observable, if it is one of those or one of the platform's own, as from `element.when('click')`. */
export function observableOf(value: unknown): Observable<unknown> | undefined {
  if (isObservable(value)) return value;
  const { Observable: Native } = runtime;
  if (typeof value !== 'object' || typeof Native !== 'function' || !(value instanceof Native))
    return undefined;
  return new Observable((subscriber) => {
    const controller = new AbortController();
    subscriber.add(() => controller.abort());
    const observer = {
      next: (each: unknown) => subscriber.next(each),
      error: (error: unknown) => subscriber.error(error),
      complete: () => subscriber.complete(),
    };
    return value.subscribe(observer, { signal: controller.signal });
  });
}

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
  const observable = observableOf(input);
  if (observable) return observable as Observable<T>;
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
  return observableOf(result) ?? from(isThenable(result) ? Promise.resolve(result) : [result]);
}

/**
 * The work that a function stands for, where only its end counts. An async function that returns a cold Observable,
 * such as a request of Angular's, has not done that work yet.
 */
export const workOf = (result: unknown): Observable<unknown> =>
  isThenable(result) ? resultOf(result).pipe(concatMap(resultOf)) : resultOf(result);
