import { Subscription, type Observable } from 'rxjs';
import { guarded } from '../../src/platform/report.js';
import { Fifo } from './fifo.js';
import { Closing, type Failure } from './stages/closing.js';
import { arriveAt, createStage } from './stages/discovery.js';
import type { Stage } from './stages/stage.js';
import { subscribeWithin } from './subscribe-within.js';

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** One loop over the source of `iterate`. */
export class Iteration<T> implements AsyncIterableIterator<T> {
  #stage: Stage | undefined;
  readonly #subscription = new Subscription();
  /** The values that the loop has not taken. */
  #values = new Fifo<T>();
  /** The calls of `next` that wait for a value. */
  readonly #takers = new Fifo<(result: IteratorResult<T> | Promise<IteratorResult<T>>) => void>();
  #hasEnded = false;
  /** The source's error, until the loop has been told. */
  #failure: Failure | undefined;

  constructor(private readonly source: Observable<T>) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    if (!this.#stage && !this.#hasEnded) this.#subscribe();
    if (this.#values.size === 0)
      return this.#hasEnded ? this.#last() : new Promise((resolve) => this.#takers.push(resolve));
    const value = this.#values.shift();
    this.#count();
    return Promise.resolve({ done: false, value });
  }

  /** A teardown that throws rejects the promise, as a generator's `finally` would, and so does a source that fails to close. */
  async return(): Promise<IteratorResult<T>> {
    const stage = this.#hasEnded ? undefined : this.#stage;
    this.#values = new Fifo();
    try {
      this.#subscription.unsubscribe();
    } finally {
      this.#end(undefined);
    }
    const failure =
      stage && (await new Promise<Failure | undefined>((resolve) => Closing.afterAllOf(stage, resolve)));
    if (failure) throw failure.error;
    return DONE;
  }

  #subscribe(): void {
    const stage = (this.#stage = createStage(undefined));
    const end = (failure?: Failure): void => {
      // An operator such as `take` unsubscribes from its source only after this call.
      if (stage.isRead) guarded(() => this.#subscription.unsubscribe());
      Closing.afterAllOf(stage, (ofClosing) => this.#hasEnded || this.#end(failure ?? ofClosing));
    };
    const next = (value: T): void => {
      arriveAt(stage);
      if (this.#takers.size > 0) return this.#takers.shift()({ done: false, value });
      this.#values.push(value);
      this.#count();
    };
    const observer = { next, error: (error: unknown) => end({ error }), complete: end };
    subscribeWithin(this.#subscription, this.source, observer, { stage, next: undefined });
  }

  /** No stop waits for a loop, since an error reaches the loop after its values anyway. */
  #count(): void {
    if (!this.#hasEnded) this.#stage?.update(this.#values.size, 0, 0);
  }

  #end(failure: Failure | undefined): void {
    if (!this.#hasEnded) this.#stage?.release();
    this.#hasEnded = true;
    this.#failure = failure;
    while (this.#takers.size > 0) this.#takers.shift()(this.#last());
  }

  /** The error the first time, if there is one, and from then on the end. */
  #last(): Promise<IteratorResult<T>> {
    const failure = this.#failure;
    this.#failure = undefined;
    return failure ? Promise.reject(failure.error) : Promise.resolve(DONE);
  }
}
