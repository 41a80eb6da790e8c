import { from, Subscription, type Observable, type ObservableInput, type ObservedValueOf } from 'rxjs';
import { check } from '../src/common/check.js';
import { List, type Linked } from '../src/engine/list.js';
import { aSource } from './internal/sources.js';
import type { Stage } from './internal/stage.js';
import { subscribeWithin } from './internal/subscribe-within.js';

/**
 * The values of `source`, for a `for await` loop. Each loop subscribes, and leaving the loop unsubscribes. An error is
 * thrown after the values that came before it. Values wait in memory until the loop takes them, and a `pullFrom` in the
 * source reads only as fast as the loop goes.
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

interface Kept<T> extends Linked<Kept<T>> {
  readonly value: T;
}

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** One loop over the source. */
class Iteration<T> implements AsyncIterableIterator<T>, Stage {
  held = 0;
  readonly running = 0;
  readonly queue = undefined;
  readers: Stage['readers'] = undefined;
  readonly #subscription = new Subscription();
  /** The values that the loop has not taken. */
  #values = new List<Kept<T>>();
  /** The calls of `next` that wait for a value. */
  readonly #takers: ((result: IteratorResult<T> | Promise<IteratorResult<T>>) => void)[] = [];
  #isSubscribed = false;
  #hasEnded = false;
  /** The source's error, until the loop has been told. */
  #failure: { error: unknown } | undefined;

  constructor(private readonly source: Observable<T>) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    if (!this.#isSubscribed) this.#subscribe();
    const kept = this.#values.first;
    if (!kept) return this.#hasEnded ? this.#last() : new Promise((resolve) => this.#takers.push(resolve));
    this.#values.remove(kept);
    this.held--;
    this.readers?.stageChanged();
    return Promise.resolve({ done: false, value: kept.value });
  }

  return(): Promise<IteratorResult<T>> {
    this.#isSubscribed = true;
    this.#values = new List();
    this.#end(undefined);
    // A teardown that throws rejects the promise, as a generator's `finally` would.
    return new Promise((resolve) => {
      this.#subscription.unsubscribe();
      resolve(DONE);
    });
  }

  #subscribe(): void {
    this.#isSubscribed = true;
    subscribeWithin(
      this.#subscription,
      this.source,
      {
        next: (value) => this.#give(value),
        error: (error) => this.#end({ error }),
        complete: () => this.#end(undefined),
      },
      { stage: this, next: undefined },
    );
  }

  #give(value: T): void {
    const taker = this.#takers.shift();
    if (taker) return taker({ done: false, value });
    this.#values.push({ prev: undefined, next: undefined, value });
    this.held++;
  }

  #end(failure: { error: unknown } | undefined): void {
    this.#hasEnded = true;
    this.#failure = failure;
    for (const taker of this.#takers.splice(0)) taker(this.#last());
  }

  /** The error the first time, if there is one, and from then on the end. */
  #last(): Promise<IteratorResult<T>> {
    const failure = this.#failure;
    this.#failure = undefined;
    return failure ? Promise.reject(failure.error) : Promise.resolve(DONE);
  }
}
