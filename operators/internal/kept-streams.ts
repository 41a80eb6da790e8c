// A task never starts inside the source's `next`, so a task that subscribed to a group of `groupBy`, or to a window, would have
// missed its first values. The task is given a stand-in, which has kept them.
import { Observable, Subscription, type Subscriber } from 'rxjs';
import type { Dispatcher } from '../../src/engine/dispatcher.js';
import { mayBeRetried } from '../../src/queues/for-operators.js';
import { isGroupOrWindow, replays } from './groups.js';
import { subscribeWithin } from './subscribe-within.js';
import type { Project } from './types.js';

/** How many values that an attempt has had are kept for a retry. A group may be endless. */
const MOST_FOR_RETRY = 1024;

const NOTHING_TO_RETRY =
  'cannot retry the task of a group or a window that has ended, because the failed attempt has had over 1,024 values, ' +
  'and those are gone. Retry inside the task, or let groupBy keep the values, with { connector: () => new ReplaySubject() }.';

/** As hot as the stream that it stands for, but a value that finds no subscriber waits for one. */
class KeptStream extends Observable<unknown> {
  readonly #subscribers = new Set<Subscriber<unknown>>();
  readonly #listener = new Subscription();
  #values: unknown[] = [];
  /** How many of the values have been handed on. */
  #next = 0;
  /** Whether `#values` still begins with the stream's first, and is to stay that way for a retry. */
  #isWhole = true;
  #end: ((subscriber: Subscriber<unknown>) => void) | undefined;
  #isFlushing = false;
  #isReleased = false;

  constructor(
    private readonly original: Observable<unknown>,
    private readonly dispatcher: () => Dispatcher,
  ) {
    super((subscriber) => this.#serve(subscriber));
    if ('key' in original) Object.assign(this, { key: original.key });
    const end = (tell: (subscriber: Subscriber<unknown>) => void): void => {
      this.#end = tell;
      this.#flush();
    };
    subscribeWithin(this.#listener, original, {
      next: (value) => {
        this.#values.push(value);
        this.#flush();
      },
      error: (error) => end((subscriber) => subscriber.error(error)),
      complete: () => end((subscriber) => subscriber.complete()),
    });
  }

  /** A retry goes on with the next values, unless the stream has ended: then it gets them all again. Says whether it can. */
  beginAttempt(attempt: number, mayBeRetried: boolean): boolean {
    if (!mayBeRetried) this.#isWhole = false;
    if (attempt === 1) return true;
    if (replays(this.original)) this.release();
    else if (this.#end && this.#isWhole) this.#next = 0;
    else if (this.#end) return this.#next < this.#values.length;
    return true;
  }

  /** No value is kept for a subscriber that comes after the present ones have left. */
  release(): void {
    this.#isReleased = true;
    if (this.#subscribers.size > 0) return;
    this.#listener.unsubscribe();
    this.#values = [];
  }

  #serve(subscriber: Subscriber<unknown>): void {
    if (this.#listener.closed) {
      this.original.subscribe(subscriber);
      return;
    }
    this.#subscribers.add(subscriber);
    subscriber.add(() => {
      this.#subscribers.delete(subscriber);
      if (this.#isReleased) this.release();
    });
    // Not yet, since the task may subscribe several times.
    this.dispatcher().defer(() => this.#flush());
  }

  #flush(): void {
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    while (this.#subscribers.size > 0 && this.#next < this.#values.length) {
      const value = this.#values[this.#next++];
      for (const subscriber of [...this.#subscribers]) subscriber.next(value);
    }
    this.#isFlushing = false;
    if (this.#next < this.#values.length) return;
    if (this.#next > MOST_FOR_RETRY) this.#isWhole = false;
    if (!this.#isWhole) this.#values.length = this.#next = 0;
    if (this.#end) [...this.#subscribers].forEach(this.#end);
  }
}

/** The stand-ins of one stage. */
export class KeptStreams {
  readonly #streams = new Set<unknown>();

  constructor(
    private readonly operator: string,
    private readonly dispatcher: () => Dispatcher,
  ) {}

  /** `followsOne` says that the stage has been given such a stream before. */
  static isNeededFor(value: unknown, followsOne: boolean): value is Observable<unknown> {
    if (typeof value !== 'object') return false;
    return value instanceof Observable && (value instanceof KeptStream || isGroupOrWindow(value, followsOne));
  }

  standInFor(stream: Observable<unknown>): Observable<unknown> {
    const kept = new KeptStream(stream, this.dispatcher);
    this.#streams.add(kept);
    return kept;
  }

  /** `project`, which first readies the stand-ins among `valuesOf(value)` for the attempt, and fails a retry that would miss values. */
  around<T>(project: Project<T, unknown>, valuesOf: (value: T) => unknown[]): Project<T, unknown> {
    return (value, index, context) => {
      for (const each of valuesOf(value))
        if (each instanceof KeptStream && !each.beginAttempt(context.attempt, mayBeRetried(context)))
          throw new TypeError(`${this.operator} ${NOTHING_TO_RETRY}`);
      return project(value, index, context);
    };
  }

  /** Lets go of the stand-ins among `values`, or of all. */
  release(values: Iterable<unknown> = this.#streams): void {
    for (const value of values) if (this.#streams.delete(value)) (value as KeptStream).release();
  }
}
