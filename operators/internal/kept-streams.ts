// A task never starts inside the source's `next`, so a task that subscribed to a group of `groupBy`, or to a window, would have
// missed its first values. The task is given a stand-in, which has kept them.
import { Observable, Subscription, type Subscriber } from 'rxjs';
import { mayBeRetried } from '../../src/queues/for-operators.js';
import { groupUnder, isGroupOrWindow, rebuilt, replays } from './groups.js';
import type { Failure } from './stages/closing.js';
import { arriveAt, emitFrom } from './stages/discovery.js';
import { Stage } from './stages/stage.js';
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
  #end: Failure | 'complete' | undefined;
  #isFlushing = false;
  #isReleased = false;

  constructor(
    private readonly original: Observable<unknown>,
    private readonly owner: KeptStreams,
  ) {
    super((subscriber) => this.#serve(subscriber));
    if ('key' in original) Object.assign(this, { key: original.key });
    subscribeWithin(this.#listener, original, {
      next: (value) => {
        arriveAt(owner.stage);
        this.#values.push(value);
        this.#flush();
      },
      error: (error) => this.end(owner.noteFailure(error)),
      complete: () => this.end('complete'),
    });
  }

  /** Subscribers get the values that have been kept, and then this end. */
  end(end: Failure | 'complete'): void {
    if (this.#end) return;
    this.#end = end;
    this.#listener.unsubscribe();
    this.#flush();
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
    if (this.#isReleased && this.#subscribers.size === 0) {
      this.original.subscribe(subscriber);
      return;
    }
    this.#subscribers.add(subscriber);
    subscriber.add(() => {
      this.#subscribers.delete(subscriber);
      if (this.#isReleased) this.release();
    });
    // Not yet, since the task may subscribe several times.
    this.owner.host.dispatcher.defer(() => this.#flush());
  }

  #flush(): void {
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    while (this.#subscribers.size > 0 && this.#next < this.#values.length) {
      const value = this.#values[this.#next++];
      for (const subscriber of [...this.#subscribers]) emitFrom(this.owner.stage, subscriber, value);
    }
    this.#isFlushing = false;
    if (this.#next < this.#values.length) return;
    if (this.#next > MOST_FOR_RETRY) this.#isWhole = false;
    if (!this.#isWhole) this.#values.length = this.#next = 0;
    const end = this.#end;
    for (const subscriber of end ? [...this.#subscribers] : []) {
      if (end === 'complete') subscriber.complete();
      else this.owner.fail(subscriber, end?.error);
    }
  }
}

/** The stand-ins of one stage. */
export class KeptStreams {
  /** What the stages inside the tasks are fed by, so that a reader and a stop know those stages. */
  readonly stage = new Stage();
  /** For each Observable that has taken a value's place, the stand-in that it comes from. */
  readonly #streams = new Map<unknown, KeptStream>();
  /** The stop that has ended the streams. */
  #stop: Failure | undefined;

  constructor(
    private readonly operator: string,
    readonly host: Stage,
  ) {
    this.stage.pipe = host.pipe;
  }

  /** `followsOne` says that the stage has been given such a stream before. */
  static isNeededFor(value: unknown, followsOne: boolean): value is Observable<unknown> {
    if (typeof value !== 'object' || !(value instanceof Observable)) return false;
    return value instanceof KeptStream || isGroupOrWindow(value, followsOne) || !!groupUnder(value);
  }

  standInFor(stream: Observable<unknown>): Observable<unknown> {
    const root = groupUnder(stream) ?? stream;
    const kept = new KeptStream(root, this);
    const standIn = rebuilt(stream, root, kept);
    this.#streams.set(standIn, kept);
    return standIn;
  }

  /** `project`, which first readies the stand-ins among `valuesOf(value)` for the attempt, and fails a retry that would miss values. */
  around<T>(project: Project<T, unknown>, valuesOf: (value: T) => unknown[]): Project<T, unknown> {
    return (value, index, context) => {
      for (const each of valuesOf(value))
        if (this.#streams.get(each)?.beginAttempt(context.attempt, mayBeRetried(context)) === false)
          throw new TypeError(`${this.operator} ${NOTHING_TO_RETRY}`);
      return project(value, index, context);
    };
  }

  /** A stream has failed. If that is a graceful stop to the host, it is one to the stages inside the tasks too. */
  noteFailure(error: unknown): Failure {
    if (this.host.expectsStop) this.#stop ??= { error };
    return { error };
  }

  /** The reader has been stopped, so the streams would never end, and nor would their tasks. */
  stop(failure: Failure): void {
    this.#stop ??= failure;
    for (const kept of [...this.#streams.values()]) kept.end(failure);
  }

  fail(subscriber: Subscriber<unknown>, error: unknown): void {
    // An error that comes from an emitting stage is a stop to the stages that get it.
    if (this.isStop(error)) emitFrom(this.stage, { next: () => subscriber.error(error) }, undefined);
    else subscriber.error(error);
  }

  /** Whether a task that fails with `error` has only passed on the stop of its stream. */
  isStop(error: unknown): boolean {
    return !!this.#stop && this.#stop.error === error;
  }

  /** Lets go of the stand-ins among `values`. */
  release(values: Iterable<unknown>): void {
    for (const value of values) {
      this.#streams.get(value)?.release();
      this.#streams.delete(value);
    }
  }

  close(): void {
    this.release(this.#streams.keys());
    this.stage.release();
  }
}
