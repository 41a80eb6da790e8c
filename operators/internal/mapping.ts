import { Subscription, type Observable, type Subscriber } from 'rxjs';
import { List } from '../../src/engine/list.js';
import { guarded, reportUnhandled } from '../../src/platform/report.js';
import { queueOf, type Submission, type TaskQueue } from '../../src/queues/for-operators.js';
import { GracefulStop, type Stoppable } from './graceful-stop.js';
import { Item, type ItemOwner, type StopKind } from './item.js';
import { isLiveStream, LiveStreams } from './live-streams.js';
import type { AnyMapOptions, Route, Router } from './router.js';
import { RunningCount } from './running-count.js';
import type { Stage } from './stage.js';
import { subscribeWithin } from './subscribe-within.js';
import type { Project } from './types.js';

/** One subscription of a mapping operator: an item for each value, and their results as they come. */
export class Mapping<T> implements ItemOwner<T>, Stage, Stoppable {
  /** The source of the values. It is closed when no more are wanted. */
  readonly input = new Subscription();
  /** How many items have results still to hand on. */
  size = 0;
  // Not in a Subscription, which would take linear time to remove each.
  protected readonly items = new List<Item<T>>();
  readers: Stage['readers'] = undefined;
  readonly #running = new RunningCount(this);
  readonly gracefulStop: GracefulStop;
  #liveStreams: LiveStreams<T> | undefined;
  #isInputComplete = false;
  #hasDroppedWaiting = false;

  constructor(
    readonly subscriber: Subscriber<never>,
    protected readonly router: Router<T>,
    readonly project: Project<T, unknown>,
    private readonly onProgress: ((item: Item<T>) => void) | undefined = undefined,
  ) {
    subscriber.add(this.input);
    subscriber.add(() => this.closeAfter(undefined));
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
    try {
      route = this.router.routeOf(value, index);
    } catch (error) {
      return this.refuse(value, index, error);
    }
    this.create(value, index, route.options)?.submit(route);
  }

  /** Fails a value for which one of the user's functions has thrown, before the value had a task. */
  protected refuse(value: T, index: number, error: unknown, isGraceful = false): void {
    this.create(value, index, this.router.optionsAfter(error))?.refuse(error, isGraceful);
  }

  /** An item that is yet to be submitted, unless no more are wanted. */
  protected create(value: T, index: number, options: AnyMapOptions<T> | undefined): Item<T> | undefined {
    if (this.input.closed) return undefined;
    const item = new Item(this, value, index, options);
    this.enlist(item);
    if (isLiveStream(value, this.#liveStreams !== undefined))
      (this.#liveStreams ??= new LiveStreams(this.router.warn)).add(item, value);
    return item;
  }

  protected enlist(item: Item<T>): void {
    this.items.push(item);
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
    this.#completeIfDone();
  }

  emit(_item: Item<T>, value: unknown): void {
    try {
      this.subscriber.next(value as never);
    } catch (error) {
      reportUnhandled(error);
    }
  }

  finish(item: Item<T>): void {
    this.remove(item);
  }

  fail(_item: Item<T> | undefined, error: unknown): void {
    this.endWith(error);
  }

  stop(item: Item<T>, error: unknown, { dropsWaiting, isForPipe }: StopKind): void {
    // The item stays in the list until last, so that the mapping does not end in between.
    this.gracefulStop.begin(error, isForPipe);
    if (dropsWaiting && !this.#hasDroppedWaiting) {
      this.#hasDroppedWaiting = true;
      this.dropWaiting(item);
    }
    if (item.isOpen) this.drop(item);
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

  /** `cause` is the item whose cancellation is the reason, if there is one. */
  dropWaiting(_cause?: Item<T>): void {
    for (const item of this.items.toArray()) if (item.isWaiting) this.drop(item);
  }

  endWith(error: unknown): void {
    guarded(() => this.subscriber.error(error));
  }

  /** Gives up an item that will have no more results, because of a stop. */
  protected drop(item: Item<T>): void {
    this.remove(item);
  }

  progressed(item: Item<T>): void {
    this.#running.update(item);
    this.#liveStreams?.update(item);
    this.onProgress?.(item);
    this.readers?.stageChanged();
  }

  /** Forgets an item, and stops it if it is still open. */
  protected remove(item: Item<T>): void {
    this.items.remove(item);
    this.size--;
    item.close();
    this.progressed(item);
    this.#completeIfDone();
  }

  /** Stops all items after `last`, or all. */
  protected closeAfter(last: Item<T> | undefined): void {
    for (let item; (item = last ? last.next : this.items.first);) {
      this.items.remove(item);
      item.close();
    }
  }

  protected complete(): void {
    guarded(() => this.subscriber.complete());
  }

  #completeIfDone(): void {
    if (this.gracefulStop.hasBegun) this.gracefulStop.proceed();
    else if (this.#isInputComplete && this.isEmpty) this.complete();
  }
}
