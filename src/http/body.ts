import { noop, ReplaySubject } from 'rxjs';
import type { Clock, Stop } from '../engine/clock.js';

const READ_AHEAD = 1024 * 1024;
/** A chunk takes memory however few bytes it has. */
const LEAST_SIZE = 128;
/** How long a reader may pause while all that may be read ahead has been, and how long at any other time. */
const PAUSE_WHEN_FULL = 1000;
const LONGEST_PAUSE = 60_000;

type Source = ReadableStreamDefaultReader<Uint8Array>;
type Controller = ReadableByteStreamController | ReadableStreamDefaultController<Uint8Array>;

/** Closes the connection of a body that nobody can read any more. */
const forgotten = /* @__PURE__ */ new FinalizationRegistry<Source>(
  (source) => void source.cancel().catch(noop),
);

/** A response's body. It reads ahead of its own reader, so that it can tell when all has arrived. */
export class Body {
  readonly stream: ReadableStream<Uint8Array>;
  /** Completes when it has arrived or been cancelled, and fails if it does. Before that, it emits if nobody reads it. */
  readonly state$ = new ReplaySubject<'unread'>(1);
  readonly #source: Source;
  readonly #chunks: Uint8Array<ArrayBuffer>[] = [];
  #controller!: Controller;
  #size = 0;
  /** What the reader gets after the chunks. */
  #end: (() => void) | undefined;
  #isFilling = false;
  #isWanted = false;
  #reads = 0;
  #watch: { ms: number; stop: Stop } | undefined;

  constructor(
    source: ReadableStream<Uint8Array>,
    private readonly clock: Clock,
    private readonly request: { readonly signal: AbortSignal | undefined },
  ) {
    this.#source = source.getReader();
    this.stream = new ReadableStream(
      {
        // As `fetch` has it, for readers that bring their own buffer. Older Safari has no byte streams.
        type: typeof ReadableByteStreamController === 'function' ? 'bytes' : undefined,
        start: (controller: Controller) => void (this.#controller = controller),
        pull: () => this.#pull(),
        cancel: (reason: unknown) => this.abort(reason, 'cancelled'),
      },
      { highWaterMark: 0 },
    );
    forgotten.register(this, this.#source);
    void this.#fill();
    this.#watchForPause();
  }

  /** Drops what has not been read, and the connection. */
  abort(reason: unknown, how: 'failed' | 'cancelled' = 'failed'): void {
    this.#chunks.length = 0;
    this.#source.cancel(reason).catch(noop);
    if (how === 'failed') this.#controller.error(reason);
    this.#finish(noop);
    this.state$.complete();
  }

  #pull(): void {
    const { signal } = this.request;
    // Nobody listens to it once all has arrived.
    if (signal?.aborted) return this.abort(signal.reason);
    this.#isWanted = true;
    this.#reads++;
    this.#deliver();
    void this.#fill();
  }

  async #fill(): Promise<void> {
    if (this.#isFilling) return;
    this.#isFilling = true;
    try {
      while (!this.#end && this.#size <= READ_AHEAD) {
        const { done, value } = await this.#source.read();
        if (this.#end) return;
        if (done) {
          this.#finish(() => this.#close());
          this.state$.complete();
        } else if (value.length > 0) {
          // A copy, since a byte stream takes the whole buffer away from whoever else has a part of it.
          this.#chunks.push(new Uint8Array(value));
          this.#size += Math.max(LEAST_SIZE, value.length);
        }
        this.#deliver();
      }
    } catch (error) {
      if (this.#end) return;
      this.#finish(() => this.#controller.error(error));
      this.state$.error(error);
      this.#deliver();
    } finally {
      this.#isFilling = false;
    }
  }

  #deliver(): void {
    if (this.#isWanted && (this.#chunks.length > 0 || this.#end)) {
      const chunk = this.#chunks.shift();
      this.#isWanted = false;
      if (!chunk) return this.#end?.();
      this.#size -= Math.max(LEAST_SIZE, chunk.length);
      this.#controller.enqueue(chunk);
    }
    this.#watchForPause();
  }

  #close(): void {
    this.#controller.close();
    (this.#controller as Partial<ReadableByteStreamController>).byobRequest?.respond(0);
  }

  #finish(end: () => void): void {
    this.#end = end;
    this.#watch?.stop();
  }

  /** One timer for many reads: when it fires, it looks whether there have been any. */
  #watchForPause(): void {
    if (this.#end || this.#isWanted) return;
    const isFull = this.#size > READ_AHEAD;
    const ms = !isFull ? LONGEST_PAUSE : this.stream.locked ? PAUSE_WHEN_FULL : 0;
    if (this.#watch && this.#watch.ms <= ms) return;
    this.#watch?.stop();
    const reads = this.#reads;
    const look = (): void => {
      if (this.#reads === reads && !(ms === 0 && this.stream.locked)) {
        // It is told once.
        this.#watch = { ms: 0, stop: noop };
        return this.state$.next('unread');
      }
      this.#watch = undefined;
      this.#watchForPause();
    };
    this.#watch = { ms, stop: this.clock.after(ms, look) };
  }
}
