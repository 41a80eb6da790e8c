import { Subscription } from 'rxjs';
import { check } from '../../../src/common/check.js';
import type { Clock } from '../../../src/engine/clock.js';
import { anIterable, type PullSource } from '../sources.js';
import { Closing, type Failure } from '../stages/closing.js';
import { Cursor } from './cursor.js';
import { refusalOf } from './spent.js';
import { isSignal, listenUntil, type Until } from './until.js';

/** Whoever decides when to read. */
interface Consumer<T> {
  clock(): Clock;
  item(value: T): void;
  /** The source can be read again. */
  ready(): void;
  /** The source has ended and has closed. */
  end(failure: Failure | undefined): void;
}

/** One subscription's iterable, from making it to closing it. */
export class Source<T> {
  /** Whether `read` may be called. */
  isReady = false;
  #cursor: Cursor<T> | undefined;
  #controller: AbortController | undefined;
  /** The subscription to `until`, and the timer of a refusal. */
  readonly #subscription = new Subscription();
  #isStopping = false;
  #isReading = false;
  #isClosed = false;
  /** The error of `until` itself. */
  #failure: Failure | undefined;
  #closing: Closing | undefined;

  constructor(
    private readonly operator: string,
    private readonly until: Until | undefined,
    private readonly consumer: Consumer<T>,
  ) {}

  open(readable: PullSource<T>): void {
    const { operator, consumer, until } = this;
    if (typeof readable === 'function') this.#controller = new AbortController();
    // Until there is a cursor, a stop only takes note.
    this.#isReading = true;
    if (until) listenUntil(until, this.#subscription, (failure) => this.#stop(failure));
    try {
      const iterable = typeof readable === 'function' ? readable({ signal: this.#signal }) : readable;
      check(operator, 'iterable()', iterable, anIterable);
      const refusal = refusalOf(operator, iterable);
      if (refusal?.delay === 0) throw refusal.error;
      if (refusal)
        return this.#subscription.add(consumer.clock().after(refusal.delay, () => consumer.end(refusal)));
      this.#cursor = new Cursor(operator, iterable, {
        item: (value) => this.#take(value),
        done: () => this.#end(),
        failed: (error) => consumer.end({ error }),
        isAbort: (error) => this.#isAbort(error),
      });
    } catch (error) {
      return consumer.end(this.#isAbort(error) ? this.#failure : { error });
    }
    this.#becomeReady();
  }

  /** Gives the consumer one item or the end, at once or later. */
  read(): void {
    this.isReady = false;
    this.#isReading = true;
    this.#cursor?.read();
  }

  /** The consumer wants no more, not even the item that is being read. Returns the source's `return()`, if it had to be called. */
  close(): Closing | undefined {
    this.#isClosed = true;
    return this.#closeCursor();
  }

  #closeCursor(): Closing | undefined {
    this.isReady = false;
    this.#subscription.unsubscribe();
    if (this.#closing || !this.#cursor?.isOpen) return this.#closing;
    this.#isStopping = true;
    this.#closing = this.#cursor.close(this.consumer.clock(), this.#controller !== undefined);
    this.#controller?.abort();
    return this.#closing;
  }

  get #signal(): AbortSignal {
    return (this.#controller as AbortController).signal;
  }

  #take(value: T): void {
    this.consumer.item(value);
    this.#becomeReady();
  }

  #becomeReady(): void {
    this.#isReading = false;
    // The consumer may have closed the source from inside the user's function, before there was a cursor.
    if (this.#isClosed) this.#closeCursor();
    else if (this.#isStopping) this.#end();
    else this.isReady = true;
    if (this.isReady) this.consumer.ready();
  }

  #stop(failure: Failure | undefined): void {
    if (this.#isStopping) return;
    this.#isStopping = true;
    this.#failure = failure;
    this.#controller?.abort();
    if (this.#isReading) this.#cursor?.cutShort(this.consumer.clock());
    else this.#end();
  }

  #end(): void {
    const waiter = { closings: undefined, family: undefined };
    this.#closeCursor()?.tell([waiter]);
    Closing.afterAllOf(waiter, (failure) => this.consumer.end(this.#failure ?? failure));
  }

  #isAbort(error: unknown): boolean {
    const { until } = this;
    const isReason = isSignal(until) && until.aborted && error === until.reason;
    return this.#isStopping && (isReason || (error as Error | null | undefined)?.name === 'AbortError');
  }
}
