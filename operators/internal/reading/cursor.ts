import { noop } from 'rxjs';
import { hasMethod, show } from '../../../src/common/check.js';
import type { Clock, Stop } from '../../../src/engine/clock.js';
import { isAsyncIterable } from '../../../src/tasks/inputs.js';
import { Closing, type Failure } from '../stages/closing.js';
import { isWebStream, type WebStream } from '../sources.js';
import { markAsSpent } from './spent.js';

interface Reader<T> {
  item(value: T): void;
  done(): void;
  failed(error: unknown): void;
  /** Whether `error` is how the source answers a request to stop. */
  isAbort(error: unknown): boolean;
}

/** How long a source that is stuck in a read is waited for. A generator hears of `return()` only when that read is over. */
const PATIENCE = 2000;

const isNodeStream = (
  value: unknown,
): value is { destroy(): void; on(event: 'error', listener: () => void): void } =>
  hasMethod(value, 'pipe') && hasMethod(value, 'destroy');

/** A stream's own iterator would put off `return()` until the next chunk, which on a quiet feed never comes. */
function iteratorOf<T>(stream: WebStream<T>): AsyncIterator<T> {
  const reader = stream.getReader();
  let cancelled: Promise<IteratorResult<T>> | undefined;
  const unlock = (): IteratorResult<T> => {
    reader.releaseLock();
    return { done: true, value: undefined };
  };
  return {
    next: () => reader.read().then((result) => (result.done ? unlock() : result)),
    return: () => (cancelled ??= reader.cancel().then(unlock)),
  };
}

/** Reads a sync or async iterable one item at a time, and closes it as a `for` loop that breaks would. */
export class Cursor<T> {
  readonly #iterator: Iterator<T> | AsyncIterator<T>;
  readonly #isAsync: boolean;
  /** The reader is to hear no more. */
  #isOver = false;
  #isInside = false;
  /** The answer of an async iterator that is still to come. */
  #pending: Promise<IteratorResult<T>> | undefined;
  /** The read under way has been ended by closing the stream. */
  #isCutShort = false;
  #stopTimer: Stop = noop;

  constructor(
    private readonly operator: string,
    private readonly iterable: Iterable<T> | AsyncIterable<T>,
    private readonly reader: Reader<T>,
  ) {
    this.#isAsync = isWebStream(iterable) || isAsyncIterable(iterable);
    if (isWebStream<T>(iterable)) this.#iterator = iteratorOf(iterable);
    else if (isAsyncIterable(iterable)) this.#iterator = iterable[Symbol.asyncIterator]();
    else this.#iterator = iterable[Symbol.iterator]();
    if (this.#iterator === (iterable as object) || isWebStream(iterable) || isNodeStream(iterable))
      markAsSpent(iterable);
    // A stream's iterator listens only from its first read, and throws the error then. Until then Node would end the process.
    if (isNodeStream(iterable)) iterable.on('error', noop);
  }

  get isOpen(): boolean {
    return !this.#isOver;
  }

  /** Tells the reader one thing, at once or later. */
  read(): void {
    let result;
    this.#isInside = true;
    try {
      result = this.#iterator.next();
    } catch (error) {
      return this.#fail(error);
    } finally {
      this.#isInside = false;
    }
    if (!this.#isAsync) return this.#take(result as IteratorResult<T>);
    this.#pending = Promise.resolve(result);
    this.#pending.then(this.#take, this.#fail);
  }

  /** A stream takes no signal, so its read under way is ended by closing it. A Node stream may be fetching rows, and gets some time. */
  cutShort(clock: Clock): void {
    const { iterable } = this;
    if (!this.#pending) return;
    if (isWebStream(iterable)) {
      this.#isCutShort = true;
      // `close` gets the same promise, and reports its failure.
      Promise.resolve(this.#iterator.return?.()).catch(noop);
    } else if (isNodeStream(iterable)) {
      this.#stopTimer = clock.after(PATIENCE, () => {
        this.#isCutShort = true;
        iterable.destroy();
      });
    }
  }

  /** With `hasSignal`, a read under way has been asked to stop. Its generator then runs `finally`, and may fail there. */
  close(clock: Clock, hasSignal: boolean): Closing {
    this.#stopTimer();
    this.#isOver = true;
    const closing = new Closing();
    const pending = this.#pending;
    let failure: Failure | undefined;
    const fail = (error: unknown): void => {
      if (!this.reader.isAbort(error)) failure ??= { error };
    };
    const stopTimer = pending ? clock.after(PATIENCE, () => closing.end()) : noop;
    pending?.then(stopTimer, (error) => {
      stopTimer();
      if (hasSignal && !isNodeStream(this.iterable)) fail(error);
    });
    const end = (): void => {
      stopTimer();
      closing.end(failure);
    };
    // A generator cannot be closed from inside itself.
    if (this.#isInside) void Promise.resolve().then(() => this.#return(fail, end));
    else this.#return(fail, end);
    return closing;
  }

  #return(fail: (error: unknown) => void, end: () => void): void {
    const { iterable } = this;
    let result;
    try {
      result = this.#iterator.return?.();
      // A Node stream's iterator would hear of it only with the next chunk, which may never come.
      if (isNodeStream(iterable)) iterable.destroy();
    } catch (error) {
      fail(error);
    }
    if (this.#isAsync && result) void Promise.resolve(result).then(noop, fail).then(end);
    else end();
  }

  #endRead(): void {
    this.#pending = undefined;
    this.#stopTimer();
  }

  readonly #take = (result: IteratorResult<T>): void => {
    this.#endRead();
    if (this.#isOver) return;
    if (typeof result !== 'object' || !result)
      return this.#fail(new TypeError(`${this.operator}: the iterator gave ${show(result)}, not a result.`));
    if (!result.done) return this.reader.item(result.value);
    this.#isOver = !this.#isCutShort;
    this.reader.done();
  };

  readonly #fail = (error: unknown): void => {
    this.#endRead();
    if (this.#isOver) return;
    // An iterator that has been asked to stop is still closed. Only a generator is sure to have cleaned up when it throws.
    if (this.#isCutShort || this.reader.isAbort(error)) return this.reader.done();
    this.#isOver = true;
    this.reader.failed(error);
  };
}
