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

/** How the connection refers to its body: strongly only while a reader waits, so that a dropped one can be collected. */
interface Link {
  readonly weak: WeakRef<Body>;
  whileWanted: Body | undefined;
}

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
  readonly #link: Link = { weak: new WeakRef(this), whileWanted: undefined };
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
    this.#fill();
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
    this.#link.whileWanted = this;
    this.#reads++;
    this.#deliver();
    this.#fill();
  }

  #fill(): void {
    if (this.#isFilling || this.#end || this.#size > READ_AHEAD) return;
    this.#isFilling = true;
    Body.#read(this.#source, this.#link);
  }

  /** Static, so that a read which waits for the server refers to nothing but `link`. */
  static #read(source: Source, link: Link): void {
    const handle = (step: (body: Body) => void): void => {
      const body = link.weak.deref();
      if (!body || body.#end) return;
      body.#isFilling = false;
      step(body);
      body.#deliver();
      body.#fill();
    };
    source
      .read()
      .then(({ value }) => handle((body) => body.#take(value)))
      .catch((error) => handle((body) => body.#break(error)));
  }

  #take(chunk: Uint8Array | undefined): void {
    if (!chunk) {
      this.#finish(() => this.#close());
      this.state$.complete();
    } else if (chunk.length > 0) {
      // A copy, since a byte stream takes the whole buffer away from whoever else has a part of it.
      this.#chunks.push(new Uint8Array(chunk));
      this.#size += Math.max(LEAST_SIZE, chunk.length);
    }
  }

  #break(error: unknown): void {
    this.#finish(() => this.#controller.error(error));
    this.state$.error(error);
  }

  #deliver(): void {
    if (this.#link.whileWanted && (this.#chunks.length > 0 || this.#end)) {
      const chunk = this.#chunks.shift();
      this.#link.whileWanted = undefined;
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
    if (this.#end || this.#link.whileWanted) return;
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
