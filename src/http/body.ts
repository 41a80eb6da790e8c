import { noop } from 'rxjs';
import type { Clock, Stop } from '../engine/clock.js';

const READ_AHEAD = 1024 * 1024;
/** A chunk takes memory however few bytes it has. An empty one counts too, or endless empty chunks would be read without a pause. */
export const LEAST_SIZE = 128;
/** How long a reader may pause while all that may be read ahead has been, and how long at any other time. */
const PAUSE_WHEN_FULL = 1000;
const LONGEST_PAUSE = 60_000;

type Source = ReadableStreamDefaultReader<Uint8Array>;
type Controller = ReadableByteStreamController | ReadableStreamDefaultController<Uint8Array>;

export interface BodyListener {
  /** Nobody reads the body, and it has not all arrived. This comes once at most. */
  unread?(): void;
  /** The body has arrived or been cancelled, or it has broken off with `failure`. */
  ended(failure?: { error: unknown }): void;
}

/** How the connection refers to its body. Once nobody reads the body that is weakly, so that it can be collected. */
interface Link {
  strong: Body | undefined;
  weak: WeakRef<Body> | undefined;
}

/** Closes the connection of a body that nobody can read any more. */
const forgotten = /* @__PURE__ */ new FinalizationRegistry<Source>(
  (source) => void source.cancel().catch(noop),
);

/** A response's body. It reads ahead of its own reader, so that it can tell when all has arrived. */
export class Body {
  readonly stream: ReadableStream<Uint8Array>;
  readonly #source: Source;
  readonly #chunks: Uint8Array<ArrayBuffer>[] = [];
  #controller!: Controller;
  #size = 0;
  /** What the reader gets after the chunks. */
  #end: 'close' | 'nothing' | { error: unknown } | undefined;
  #isFilling = false;
  /** The reader waits for a chunk. */
  #isWanted = false;
  /** Calls of `peek` that wait for a chunk. */
  #peekers: (() => void)[] | undefined;
  readonly #link: Link = { strong: this, weak: undefined };
  #listener: BodyListener | undefined;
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
        start: (controller: Controller) => {
          this.#controller = controller;
        },
        pull: () => this.#pull(),
        cancel: (reason: unknown) => this.#drop(reason, 'nothing'),
      },
      { highWaterMark: 0 },
    );
    this.#fill();
  }

  /** Takes the place of any earlier listener. */
  listen(listener: BodyListener): void {
    this.#listener = listener;
    if (this.#end) this.#tellEnd();
    else this.#watchForPause();
  }

  /**
   * The chunk at `index`, which stays for the reader, or undefined after the last. It reads past the limit of reading
   * ahead. Call it only before anybody has `stream`.
   */
  async peek(index: number): Promise<Uint8Array | undefined> {
    while (index >= this.#chunks.length && !this.#end) {
      await new Promise<void>((wake) => {
        (this.#peekers ??= []).push(wake);
        this.#fill();
      });
    }
    if (index >= this.#chunks.length && typeof this.#end === 'object') throw this.#end.error;
    return this.#chunks[index];
  }

  /** Drops what has not been read, and the connection. The reader gets `reason` as its error. */
  abort(reason: unknown): void {
    this.#controller.error(reason);
    this.#drop(reason, { error: reason });
  }

  #drop(reason: unknown, end: 'nothing' | { error: unknown }): void {
    this.#chunks.length = 0;
    this.#source.cancel(reason).catch(noop);
    const listener = this.#listener;
    this.#listener = undefined;
    this.#finish(end);
    listener?.ended();
  }

  #pull(): void {
    const { signal } = this.request;
    // Nobody listens to the signal once all has arrived.
    if (signal?.aborted) return this.abort(signal.reason);
    this.#isWanted = true;
    this.#link.strong = this;
    this.#reads++;
    this.#deliver();
    this.#fill();
  }

  #fill(): void {
    if (this.#isFilling || this.#end || (this.#size > READ_AHEAD && !this.#peekers)) return;
    this.#isFilling = true;
    Body.#read(this.#source, this.#link);
  }

  /** Static, so that a read which waits for the server refers to nothing but `link`. */
  static #read(source: Source, link: Link): void {
    const handle = (step: (body: Body) => void): void => {
      const body = link.strong ?? link.weak?.deref();
      if (!body || body.#end) return;
      body.#isFilling = false;
      step(body);
      body.#deliver();
      body.#fill();
    };
    source
      .read()
      .then(({ value }) => handle((body) => body.#take(value)))
      .catch((error: unknown) => handle((body) => body.#finish({ error })));
  }

  #take(chunk: Uint8Array | undefined): void {
    if (!chunk) return this.#finish('close');
    // A copy, since a byte stream takes the whole buffer away from whoever else has a part of it.
    this.#chunks.push(new Uint8Array(chunk));
    this.#size += Math.max(LEAST_SIZE, chunk.length);
    this.#wakePeekers();
  }

  #deliver(): void {
    // A byte stream takes no empty chunk.
    while (this.#isWanted && this.#chunks[0]?.length === 0) {
      this.#chunks.shift();
      this.#size -= LEAST_SIZE;
    }
    if (this.#isWanted && (this.#chunks.length > 0 || this.#end)) {
      const chunk = this.#chunks.shift();
      this.#isWanted = false;
      if (this.#link.weak) this.#link.strong = undefined;
      if (!chunk) return this.#endStream();
      this.#size -= Math.max(LEAST_SIZE, chunk.length);
      this.#controller.enqueue(chunk);
    }
    this.#watchForPause();
  }

  #endStream(): void {
    if (typeof this.#end === 'object') return this.#controller.error(this.#end.error);
    if (this.#end !== 'close') return;
    this.#controller.close();
    (this.#controller as Partial<ReadableByteStreamController>).byobRequest?.respond(0);
  }

  #finish(end: 'close' | 'nothing' | { error: unknown }): void {
    this.#end = end;
    this.#watch?.stop();
    // A source that has failed keeps its error, whose stack may lead back here. The registry would then keep both.
    if (this.#link.weak) forgotten.unregister(this.#link);
    this.#wakePeekers();
    this.#tellEnd();
  }

  #tellEnd(): void {
    const listener = this.#listener;
    this.#listener = undefined;
    listener?.ended(typeof this.#end === 'object' ? this.#end : undefined);
  }

  #wakePeekers(): void {
    const peekers = this.#peekers;
    this.#peekers = undefined;
    peekers?.forEach((wake) => wake());
  }

  /** One timer for many reads: when the timer fires, it looks whether there have been any. */
  #watchForPause(): void {
    if (this.#end || this.#isWanted || !this.#listener?.unread) return;
    const isFull = this.#size > READ_AHEAD;
    const ms = !isFull ? LONGEST_PAUSE : this.stream.locked ? PAUSE_WHEN_FULL : 0;
    if (this.#watch && this.#watch.ms <= ms) return;
    this.#watch?.stop();
    const reads = this.#reads;
    const look = (): void => {
      this.#watch = undefined;
      if (this.#reads === reads && !(ms === 0 && this.stream.locked)) this.#leaveUnread();
      else this.#watchForPause();
    };
    this.#watch = { ms, stop: this.clock.after(ms, look) };
  }

  #leaveUnread(): void {
    const listener = this.#listener;
    this.#listener = undefined;
    this.#link.weak = new WeakRef(this);
    this.#link.strong = undefined;
    forgotten.register(this, this.#source, this.#link);
    listener?.unread?.();
  }
}
