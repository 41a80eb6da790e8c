import { hasMethod, show } from '../../src/common/check.js';
import { guarded, reportUnhandled, warn } from '../../src/platform/report.js';
import { isAsyncIterable } from '../../src/tasks/inputs.js';

interface Reader<T> {
  item(value: T): void;
  done(): void;
  failed(error: unknown): void;
}

/** The iterators that were closed before their end. A generator is its own iterator, and looks empty from then on. */
const closedEarly = /* @__PURE__ */ new WeakSet<object>();

const LOST_THE_REST =
  'was subscribed to again, as by retry(), but the first subscription had closed its generator. The rest of the ' +
  'items are lost. Call the generator function inside defer(), so that each subscription gets a new generator.';

/** Reads a sync or async iterable one item at a time, and closes it as a `for` loop that breaks would. */
export class Cursor<T> {
  readonly #iterator: Iterator<T> | AsyncIterator<T>;
  readonly #isAsync: boolean;
  #isOver = false;
  #isInside = false;
  #isFirstResult = true;

  constructor(
    private readonly operator: string,
    private readonly iterable: Iterable<T> | AsyncIterable<T>,
    private readonly reader: Reader<T>,
  ) {
    this.#isAsync = isAsyncIterable(iterable);
    this.#iterator = isAsyncIterable(iterable)
      ? iterable[Symbol.asyncIterator]()
      : iterable[Symbol.iterator]();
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
    if (this.#isAsync) Promise.resolve(result).then(this.#take).catch(this.#fail);
    else this.#take(result as IteratorResult<T>);
  }

  close(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    if (this.#iterator === (this.iterable as object) && this.#iterator.return)
      closedEarly.add(this.#iterator);
    // A generator cannot be closed from inside itself.
    if (this.#isInside) void Promise.resolve().then(() => this.#return());
    else this.#return();
  }

  #return(): void {
    guarded(() => void Promise.resolve(this.#iterator.return?.()).catch(reportUnhandled));
    // A Node stream's iterator would hear of it only with the next chunk, which may never come.
    const { iterable } = this;
    if (hasMethod(iterable, 'pipe') && hasMethod(iterable, 'destroy'))
      (iterable as unknown as { destroy(): void }).destroy();
  }

  readonly #take = (result: IteratorResult<T>): void => {
    if (this.#isOver) return;
    if (typeof result !== 'object' || !result)
      return this.#fail(new TypeError(`${this.operator}: the iterator gave ${show(result)}, not a result.`));
    const wasClosed = this.#isFirstResult && closedEarly.delete(this.#iterator);
    this.#isFirstResult = false;
    if (!result.done) return this.reader.item(result.value);
    this.#isOver = true;
    if (wasClosed) warn(`${this.operator} ${LOST_THE_REST}`);
    this.reader.done();
  };

  readonly #fail = (error: unknown): void => {
    if (this.#isOver) return;
    this.#isOver = true;
    this.reader.failed(error);
  };
}
