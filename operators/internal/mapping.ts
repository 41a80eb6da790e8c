import { Subscription, type Observable, type Subscriber } from 'rxjs';
import { guarded } from '../../src/platform/report.js';
import { isSerial, type Submission, type TaskQueue } from '../../src/queues/for-operators.js';
import { Item, type ItemOwner, type StopKind } from './item.js';
import { Items, UNORDERED } from './items.js';
import { KeptStreams } from './kept-streams.js';
import type { AnyMapOptions, Route, Router } from './router.js';
import { Closing, type Failure } from './stages/closing.js';
import { arriveAt, createStage, emitFrom, isStopFor } from './stages/discovery.js';
import { failAfterClosing } from './stages/failure.js';
import { GracefulStop, type Stoppable } from './stages/graceful-stop.js';
import type { Stage } from './stages/stage.js';
import { TaskStage, type Tasks } from './stages/task-stage.js';
import { subscribeWithin } from './subscribe-within.js';
import type { Project } from './types.js';

/** One subscription of a mapping operator: an item for each value, and their results. */
export class Mapping<T> implements ItemOwner<T>, Stoppable, Tasks {
  readonly stage: Stage;
  /** The source of the values. It is closed when no more are wanted. */
  readonly #input = new Subscription();
  protected readonly items = new Items<Item<T>>(this);
  protected readonly taskStage: TaskStage;
  readonly #stop: GracefulStop;
  #kept: KeptStreams | undefined;
  /** In an ordered mapping, the earliest failure. It is the last thing to hand on, after all the items that are left. */
  #failure: Failure | undefined;
  #isInputComplete = false;
  #hasDroppedWaiting = false;
  /** The queue has refused a value for good. A later value that got in would have its result handed on past that one. */
  #isRefusing = false;
  #isClosing = false;
  protected hasEnded = false;

  /** With `isOrdered`, the results and the error are those of `concatMap`, within each key of the option `by`. */
  constructor(
    readonly subscriber: Subscriber<never>,
    protected readonly router: Router<T>,
    public project: Project<T, unknown>,
    isOrdered = false,
  ) {
    this.items.isOrdered = isOrdered;
    this.stage = createStage(subscriber);
    this.stage.routes.picksQueues = router.picksQueues;
    this.taskStage = new TaskStage(this.stage, this);
    this.taskStage.route(router.fixedQueue, router.fixedOptions);
    this.#stop = new GracefulStop(this, this.stage, subscriber);
    subscriber.add(this.#input);
    subscriber.add(() => {
      this.#closeAll();
      this.#stop.end();
      this.taskStage.end();
    });
  }

  /** Adds each value of `source`. */
  follow(source: Observable<T>): void {
    let index = 0;
    this.subscribeTo(source, (value) => this.add(value, index++));
  }

  protected subscribeTo<Value>(source: Observable<Value>, add: (value: Value) => void): void {
    const { stage } = this;
    const next = (value: Value): void => {
      arriveAt(stage);
      add(
        KeptStreams.isNeededFor(value, this.#kept !== undefined) ? (this.#standInFor(value) as Value) : value,
      );
    };
    const error = (reason: unknown): void => {
      if (isStopFor(stage)) this.#stop.begin(reason, true);
      else this.#end({ error: reason });
    };
    this.#stop.catchUp();
    const observer = { next, error, complete: () => this.completeInput() };
    subscribeWithin(this.#input, source, observer, { stage, next: this.subscriber });
  }

  #standInFor(stream: Observable<unknown>): Observable<unknown> {
    if (!this.#kept) {
      this.#kept = new KeptStreams(this.router.operator, this.stage);
      this.project = this.#kept.around(this.project, (value) => this.valuesOf(value));
      this.taskStage.hasStreams = true;
    }
    return this.#kept.standInFor(stream);
  }

  /** The source's values that one item stands for. */
  protected valuesOf(value: T): unknown[] {
    return [value];
  }

  /** No task will subscribe to the groups or windows in this value any more. */
  protected releaseStreamsOf(value: T): void {
    this.#kept?.release(this.valuesOf(value));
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
    if (this.items.isOrdered) return this.router.keyOf(value, options);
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
      key = this.orderKeyOf(value, options, this.router.fixedQueue);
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
    const item = new Item(this, value, index, options);
    return this.enlist(item, key) ? item : undefined;
  }

  /** Takes on the item of a new value, unless no more are wanted, or its results could not be handed on. */
  protected enlist(item: Item<T>, key: unknown): boolean {
    if (this.#input.closed || this.#isRefusing) return false;
    item.passesClose = this.stage.passesClose;
    return this.items.add(item, key);
  }

  routed({ submission }: Item<T>, { core, options }: Route<AnyMapOptions<T>>): void {
    if (options?.key !== undefined && !this.router.fixedOptions) this.stage.routes.hasKeys = true;
    this.taskStage.route(core, options, submission);
    this.taskStage.count();
  }

  get size(): number {
    return this.items.size;
  }

  get filling(): number {
    return 0;
  }

  get oldest(): Submission | undefined {
    return this.items.oldest?.submission;
  }

  completeInput(): void {
    this.#isInputComplete = true;
    // An operator such as `take` unsubscribes from its source only after this call, and the source has to close first.
    if (this.stage.isRead) this.closeInput();
    this.#endIfDone();
  }

  emit(item: Item<T>, value: unknown): void {
    this.items.emit(item, value);
    if (item.isOpen) this.taskStage.emitted(item);
  }

  handOn(_item: Item<T>, value: unknown): void {
    emitFrom(this.stage, this.subscriber, value as never);
  }

  finish(item: Item<T>): void {
    this.items.finish(item);
  }

  fail(item: Item<T>, error: unknown): void {
    if (this.#kept?.isStop(error)) return this.stop(item, error, { dropsWaiting: false, isForPipe: true });
    if (!this.items.isOrdered) return this.endWith(error);
    if (!item.isOpen) return;
    this.#failure = { error };
    this.closeInput();
    if (item.isOpen as boolean) this.items.failAt(item);
    this.#endIfDone();
  }

  stop(item: Item<T>, error: unknown, { dropsWaiting, isForPipe, refusesLater }: StopKind): void {
    if (refusesLater) this.#isRefusing = true;
    // The item stays in the list until last, so that the mapping does not end in between.
    this.#stop.begin(error, isForPipe);
    if (dropsWaiting && !this.#hasDroppedWaiting) {
      this.#hasDroppedWaiting = true;
      this.items.dropWaiting(item);
    }
    if (item.isOpen) this.items.drop(item);
  }

  closed(closed: TaskQueue, queue: TaskQueue): Promise<void> | undefined {
    return this.#isRefusing ? undefined : this.#stop.beginAtClose(closed, queue);
  }

  /** The group goes on to cancel the tasks, if there are any. One value's own group says nothing of the next value. */
  cancelled(reason: unknown): void {
    if (this.router.fixedOptions) this.#stop.begin(reason, false);
  }

  fallSilent(): void {
    guarded(() => this.subscriber.unsubscribe());
  }

  get isEmpty(): boolean {
    return this.items.size === 0;
  }

  /** `cause` is the stop for which no more values are wanted. */
  closeInput(cause?: Failure): void {
    guarded(() => this.#input.unsubscribe());
    if (!this.#isInputComplete) this.#stop.pauseFamily();
    if (cause && this.stage.isRead) this.#kept?.stop(cause);
    Closing.claimFor(this.stage);
    this.taskStage.closeInput();
  }

  /** In order, the results that are still to come could only be handed on after those of the tasks that wait. */
  windDown(expectsMore: boolean): void {
    if (!(expectsMore && this.items.isOrdered)) this.items.windDown();
  }

  endWith(error: unknown): void {
    this.#end(this.#failure ?? { error });
  }

  progressed(item: Item<T>): void {
    this.taskStage.progressed(item);
  }

  removed(item: Item<T>): void {
    if (this.#kept) this.releaseStreamsOf(item.value);
    this.progressed(item);
    this.#endIfDone();
  }

  #closeAll(): void {
    this.hasEnded = true;
    this.items.close();
    this.#kept?.close();
    this.#kept = undefined;
  }

  #endIfDone(): void {
    if (this.#stop.hasBegun) this.#stop.proceed();
    if (!this.isEmpty) return;
    if (this.#failure) this.#end(this.#failure);
    else if (this.#isInputComplete && !this.#stop.hasBegun) this.#finishClosing();
  }

  /** The stage has handed on every result. If a source then fails to close, later stages still finish those results. */
  #finishClosing(): void {
    if (this.hasEnded || this.#isClosing) return;
    this.#isClosing = true;
    Closing.afterAllOf(this.stage, (failure) => {
      if (failure) this.#stop.begin(failure.error, true);
      else if (!this.#stop.hasBegun) guarded(() => this.subscriber.complete());
    });
  }

  /** Under a reader, the work is torn down at once, and the error is handed on when the source has closed. */
  #end({ error }: Failure): void {
    const { stage } = this;
    if (this.hasEnded) return;
    if (stage.isRead || stage.readingTasks > 0) {
      this.hasEnded = true;
      this.closeInput();
      this.#closeAll();
      this.taskStage.count();
    }
    failAfterClosing(stage, this.subscriber, error);
  }
}
