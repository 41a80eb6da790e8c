import { Subscription, type Observable, type Subscriber } from 'rxjs';
import { List } from '../../src/engine/list.js';
import { guarded, reportUnhandled } from '../../src/platform/report.js';
import { isSerial, queueOf, type Submission, type TaskQueue } from '../../src/queues/for-operators.js';
import { GracefulStop, type Stoppable } from './graceful-stop.js';
import { Item, type ItemOwner, type StopKind } from './item.js';
import { isLiveStream, LiveStreams } from './live-streams.js';
import { Order } from './order.js';
import type { AnyMapOptions, Route, Router } from './router.js';
import { RunningCount } from './running-count.js';
import type { Stage } from './stage.js';
import { subscribeWithin } from './subscribe-within.js';
import type { Project } from './types.js';

/** The key of an item whose results are handed on as they come. */
export const UNORDERED = {};

/** One subscription of a mapping operator: an item for each value, and their results. */
export class Mapping<T> implements ItemOwner<T>, Stage, Stoppable {
  /** The source of the values. It is closed when no more are wanted. */
  readonly input = new Subscription();
  /** How many items have results still to hand on. */
  size = 0;
  // Not in a Subscription, which would take linear time to remove each.
  protected readonly items = new List<Item<T>>();
  readers: Stage['readers'] = undefined;
  readonly #running = new RunningCount(this);
  readonly #order = new Order<Item<T>>(this);
  readonly gracefulStop: GracefulStop;
  #liveStreams: LiveStreams<T> | undefined;
  /** In an ordered mapping, the earliest failure. It is the last thing to hand on, after all the items that are left. */
  #failure: { error: unknown } | undefined;
  #isInputComplete = false;
  #hasDroppedWaiting = false;
  #hasEnded = false;

  /** With `isOrdered`, the results and the error are those of `concatMap`, within each key of the option `by`. */
  constructor(
    readonly subscriber: Subscriber<never>,
    protected readonly router: Router<T>,
    readonly project: Project<T, unknown>,
    public isOrdered = false,
    private readonly onProgress: ((item: Item<T>) => void) | undefined = undefined,
  ) {
    subscriber.add(this.input);
    subscriber.add(() => this.#closeAll());
    this.gracefulStop = new GracefulStop(this, subscriber);
  }

  /** Adds each value of `source`. */
  follow(source: Observable<T>): void {
    let index = 0;
    this.subscribeTo(source, (value) => this.add(value, index++));
  }

  protected subscribeTo<Value>(source: Observable<Value>, next: (value: Value) => void): void {
    this.gracefulStop.catchUp();
    subscribeWithin(
      this.input,
      source,
      {
        next,
        error: (error) =>
          this.gracefulStop.isExpected ? this.gracefulStop.begin(error, true) : this.subscriber.error(error),
        complete: () => this.completeInput(),
      },
      { stage: this, next: this.subscriber },
    );
  }

  /** Submits a task for a value. If the value has no route, that is its item's failure. */
  add(value: T, index: number): void {
    let route: Route<AnyMapOptions<T>>;
    let key;
    try {
      route = this.router.routeOf(value, index);
      key = this.orderKeyOf(value, route.options, route.core);
    } catch (error) {
      return this.refuse(value, index, error);
    }
    this.create(value, index, route.options, key)?.submit(route);
  }

  /** The results of the items with one key are handed on in order. It throws what the user's `by` throws. */
  protected orderKeyOf(
    value: T,
    options: AnyMapOptions<T> | undefined,
    queue: TaskQueue | undefined,
  ): unknown {
    if (this.isOrdered) return this.router.keyOf(value, options);
    // A serial queue keeps its tasks in order by itself, but what `catchError` returns takes no slot there.
    const waitsItsTurn =
      options?.catchError && queue && isSerial(queue) && !options.delay && !options.reentrant;
    return waitsItsTurn ? queue : UNORDERED;
  }

  /** Fails a value for which one of the user's functions has thrown, before the value had a task. */
  protected refuse(value: T, index: number, error: unknown, isGraceful = false): void {
    const options = this.router.optionsAfter(error);
    let key;
    try {
      key = this.orderKeyOf(value, options, this.router.fixed?.core);
    } catch {
      // The value has no key, and fails among those whose key is undefined.
    }
    this.create(value, index, options, key)?.refuse(error, isGraceful);
  }

  /** An item that is yet to be submitted, unless no more are wanted. */
  protected create(
    value: T,
    index: number,
    options: AnyMapOptions<T> | undefined,
    key: unknown,
  ): Item<T> | undefined {
    if (this.input.closed) return undefined;
    const item = new Item(this, value, index, options);
    if (!this.enlist(item, key)) return undefined;
    if (isLiveStream(value, this.#liveStreams !== undefined))
      (this.#liveStreams ??= new LiveStreams(this.router.warn)).add(item, value);
    return item;
  }

  /** Takes on the item of a new value, unless its results could not be handed on. */
  protected enlist(item: Item<T>, key: unknown): boolean {
    if (key !== UNORDERED) {
      if (this.#order.hasGap(key)) return false;
      this.#order.place(item, key);
    }
    this.items.push(item);
    this.size++;
    return true;
  }

  /** Takes on an item that carries on the work of `before`, even if the input has been closed. */
  protected enlistAfter(item: Item<T>, before: Item<T>): void {
    if (before.sequence) this.#order.placeAfter(item, before);
    this.items.insertAfter(item, before);
    this.size++;
  }

  /** The item of the latest value, while it has results to hand on. */
  get newest(): Item<T> | undefined {
    return this.items.last;
  }

  get running(): number {
    return this.#running.size;
  }

  get held(): number {
    // A group's task ends only when the source does, so a `pullFrom` must not wait for it.
    return this.#liveStreams ? 0 : this.size - this.running;
  }

  get oldest(): Submission | undefined {
    return this.items.first?.submission;
  }

  get queue(): TaskQueue | undefined {
    return this.router.fixed?.core ?? queueOf(this.oldest);
  }

  completeInput(): void {
    this.#isInputComplete = true;
    this.#endIfDone();
  }

  emit(item: Item<T>, value: unknown): void {
    if (item.sequence) this.#order.emit(item, value);
    else this.handOn(item, value);
  }

  handOn(_item: Item<T>, value: unknown): void {
    try {
      this.subscriber.next(value as never);
    } catch (error) {
      reportUnhandled(error);
    }
  }

  finish(item: Item<T>): void {
    if (!item.sequence) return this.remove(item);
    item.isOpen = false;
    this.#order.flush(item);
  }

  /** With no item, the failure comes after all that there are. */
  fail(item: Item<T> | undefined, error: unknown): void {
    if (!this.isOrdered) return this.endWith(error);
    if (item ? !item.isOpen : this.#failure) return;
    this.#failure = { error };
    this.closeInput();
    if (item?.isOpen) this.#dropAfter(item);
    this.#endIfDone();
  }

  #dropAfter(failed: Item<T>): void {
    const items = [failed];
    for (let item = failed.next; item; item = item.next) items.push(item);
    for (const item of items) {
      item.isOpen = false;
      if (item !== failed) item.held = undefined;
    }
    for (const item of items) if (item !== failed) item.close();
    for (const item of items) this.#order.flush(item);
  }

  stop(item: Item<T>, error: unknown, { dropsWaiting, isForPipe }: StopKind): void {
    // The item stays in the list until last, so that the mapping does not end in between.
    this.gracefulStop.begin(error, isForPipe);
    if (dropsWaiting && !this.#hasDroppedWaiting) {
      this.#hasDroppedWaiting = true;
      this.dropWaiting(item);
    }
    if (item.isOpen) this.#drop(item);
  }

  fallSilent(): void {
    guarded(() => this.subscriber.unsubscribe());
  }

  get isEmpty(): boolean {
    return !this.items.first;
  }

  closeInput(): void {
    guarded(() => this.input.unsubscribe());
  }

  /** `cause` is the item whose cancellation is the reason, if there is one. In order, the tasks before it go on, as they do before a failure. */
  dropWaiting(cause?: Item<T>): void {
    const items = this.items.toArray();
    const first = this.isOrdered && cause ? items.indexOf(cause) : 0;
    for (const item of items.slice(first)) if (item.isWaiting) this.#drop(item);
  }

  endWith(error: unknown): void {
    guarded(() => this.subscriber.error(this.#failure ? this.#failure.error : error));
  }

  /** Gives up an item that will have no more results, because of a stop. */
  #drop(item: Item<T>): void {
    if (!item.sequence) return this.remove(item);
    if (this.isOrdered) this.#order.leaveGap(item);
    item.close();
    this.#order.flush(item);
  }

  progressed(item: Item<T>): void {
    this.#running.update(item);
    this.#liveStreams?.update(item);
    this.onProgress?.(item);
    this.readers?.stageChanged();
  }

  /** Forgets an item, and stops it if it is still open. */
  remove(item: Item<T>): void {
    if (this.#hasEnded) return;
    this.items.remove(item);
    this.size--;
    item.close();
    this.progressed(item);
    this.#endIfDone();
  }

  #closeAll(): void {
    this.#hasEnded = true;
    for (let item; (item = this.items.first);) {
      this.items.remove(item);
      item.close();
    }
  }

  #endIfDone(): void {
    if (this.gracefulStop.hasBegun) this.gracefulStop.proceed();
    if (!this.isEmpty) return;
    if (this.#failure) this.endWith(this.#failure.error);
    else if (this.#isInputComplete && !this.gracefulStop.hasBegun) guarded(() => this.subscriber.complete());
  }
}
