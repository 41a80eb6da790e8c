import { defer, Subject, type Observable } from 'rxjs';

/** Each subscription gets the next of `sources`. */
export const inTurn = <T>(...sources: Observable<T>[]) => defer(() => sources.shift()!);

/** An iterable whose pulls, and its closing, are an Observable. */
export function watched(items: string) {
  const pulls = new Subject<string>();
  function* iterate() {
    try {
      for (const item of items) {
        pulls.next(item);
        yield item;
      }
    } finally {
      pulls.complete();
    }
  }
  return { pulls, iterable: { [Symbol.iterator]: iterate } };
}
