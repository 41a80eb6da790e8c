import { defer, Subscription } from 'rxjs';
import { QueueClosedError } from '../../src/common/errors.js';
import type { Linked } from '../../src/engine/list.js';
import { guarded } from '../../src/platform/report.js';
import {
  exemptFromBacklog,
  isClosed,
  prepare,
  queueOf,
  refuserOf,
  replace,
  revise,
  startAfter,
  takeOver,
  type Submission,
  type Wait,
} from '../../src/queues/for-operators.js';
import type { Caller, Cancellation } from '../../src/tasks/caller.js';
import type { Held, Ordered, Sequence } from './order.js';
import type { AnyMapOptions, Route } from './router.js';
import type { Stage } from './stages/stage.js';
import { subscribeWithin } from './subscribe-within.js';
import type { Project } from './types.js';

/** Where an item's work comes from, and where its results go. */
export interface ItemOwner<T> {
  readonly project: Project<T, unknown>;
  /** The RxJS subscriber that gets the results, if one does. */
  readonly subscriber?: object;
  readonly stage?: Stage;
  /** The item's task is about to be submitted. */
  routed?(item: Item<T>, route: Route<AnyMapOptions<T>>): void;
  emit(item: Item<T>, value: unknown): void;
  finish(item: Item<T>): void;
  fail(item: Item<T>, error: unknown): void;
  /** The item's task will not run, or not again. That is an error, but no reason to tear down the tasks that run. */
  stop(item: Item<T>, error: unknown, how: StopKind): void;
  /** The item's task has been cancelled, and no subscriber is to hear of that or of anything more. */
  fallSilent(item: Item<T>, reason: unknown): void;
  /** The item has made `progress`, or has handed on all its results. */
  progressed(item: Item<T>): void;
}

export interface StopKind {
  /** Whether the tasks that wait are cancelled too. */
  readonly dropsWaiting: boolean;
  /** Whether the pipe's other stages finish their work too, or else take the error as any other. */
  readonly isForPipe: boolean;
  /** The queue takes no later value either, but by accident, as for a breaker's probe. */
  readonly refusesLater?: boolean;
}

/** The value was never let in, and all that was let in goes through. */
const REFUSED: StopKind = { dropsWaiting: false, isForPipe: true };
const CLOSED: StopKind = { dropsWaiting: false, isForPipe: true, refusesLater: true };
const IN_OUTAGE: StopKind = { dropsWaiting: true, isForPipe: true, refusesLater: true };

/** What a task waits for, besides a slot. */
interface Placing<T> {
  /** The task is ready only when this wait is over. */
  until?: Wait | undefined;
  /** The task carries on the work of a task that has just failed, in that task's place in line. */
  heirOf?: { readonly submission: Submission; readonly offset: number } | undefined;
  /** The task does not start before this item's task has ended. If that task still waits, no backlog refuses the new one. */
  after?: Item<T> | undefined;
  /** The task takes the place of this item's task. */
  replacing?: Item<T> | undefined;
}

/** One value's task, and then its `catchError`, in a mapping operator. */
export class Item<T> implements Caller, Linked<Item<T>>, Ordered<Item<T>> {
  prev: Item<T> | undefined = undefined;
  next: Item<T> | undefined = undefined;
  /** Whether it can still produce anything. */
  isOpen = true;
  held: Held | undefined = undefined;
  sequence: Sequence<Item<T>> | undefined = undefined;
  nextInOrder: Item<T> | undefined = undefined;
  passesClose = false;
  /** Whether its task has yet to start, has, or has left its queue. One that is `dropped` ends without starting. */
  progress: 'waiting' | 'started' | 'ended' | 'dropped' = 'waiting';
  submission: Submission | undefined = undefined;
  /** For `RunningCount`. */
  isCounted = false;
  /** Its Observable has emitted, and has not ended. */
  isStreaming = false;
  private fallback: Subscription | undefined = undefined;

  constructor(
    private readonly mapping: ItemOwner<T>,
    public value: T,
    private index: number,
    private options: AnyMapOptions<T> | undefined,
  ) {}

  get kind(): 'stream' {
    return 'stream';
  }

  get isWaiting(): boolean {
    return this.isOpen && this.progress === 'waiting';
  }

  get subscriber(): object | undefined {
    return this.mapping.subscriber;
  }

  /** For a `pullFrom` in the item's work. */
  get stage(): Stage | undefined {
    return this.mapping.stage;
  }

  submit(route: Route<AnyMapOptions<T>>, placing?: Placing<T>): void {
    const { core, plan } = route;
    const { project } = this.mapping;
    const submission = prepare(
      core,
      (context) => project(this.value, this.index, context as never),
      plan,
      this,
      placing?.until,
    );
    this.submission = submission;
    this.mapping.routed?.(this, route);
    if (placing?.heirOf) takeOver(submission, placing.heirOf.submission, placing.heirOf.offset);
    if (placing?.after?.submission) startAfter(submission, placing.after.submission);
    if (placing?.after?.isWaiting) exemptFromBacklog(submission);
    if (placing?.replacing?.submission) replace(placing.replacing.submission, submission);
    else submission.submit();
  }

  /** Whether the route has the queue and the `key` of this item's task. */
  goesTheSameWayAs({ core, options }: Route<AnyMapOptions<T>>): boolean {
    return queueOf(this.submission) === core && Object.is(this.options?.key, options?.key);
  }

  /** Gives a task that has not started another value, if the new route lets it keep its place. Says whether it did. */
  revise(value: T, index: number, { core, plan, options }: Route<AnyMapOptions<T>>): boolean {
    if (!this.submission || !revise(this.submission, core, plan)) return false;
    this.value = value;
    this.index = index;
    this.options = options;
    return true;
  }

  /** Fails an item that has no task. With `isGraceful`, an error that is not caught lets the other items finish. */
  refuse(error: unknown, isGraceful: boolean): void {
    this.dropIfWaiting();
    this.recover(error, isGraceful);
    this.ended();
  }

  /** Stops it, and the mapping hears no more. */
  close(): void {
    this.isOpen = false;
    this.submission?.cancel();
    if (this.fallback) guarded(() => this.fallback?.unsubscribe());
  }

  started(): void {
    this.advance('started');
  }

  emit(value: unknown): void {
    if (this.isOpen) this.mapping.emit(this, value);
  }

  succeeded(): void {
    if (this.isOpen) this.mapping.finish(this);
  }

  failed(error: unknown): void {
    const stop = this.stopFor(error);
    const isRefused = this.dropIfWaiting() && error instanceof QueueClosedError;
    if (!stop) this.recover(error, isRefused);
    else if (this.isOpen) this.mapping.stop(this, error, stop);
  }

  /** A refusal by a queue that all values go through is no failure of one value. A `catchError` would swallow the whole source. */
  private stopFor(error: unknown): StopKind | undefined {
    const { stage } = this;
    const common = stage?.routes.vital;
    if (!common || !this.isRefusal(error)) return undefined;
    if (error instanceof QueueClosedError) return isClosed(common) ? CLOSED : undefined;
    // A live source goes on after an outage, and its values would be missed if the stage had ended.
    const refuser = stage.isRead ? refuserOf(this.submission, error) : undefined;
    return refuser && common.isWithin(refuser) ? IN_OUTAGE : undefined;
  }

  cancelled(cancellation: Cancellation): void {
    const wasWaiting = this.dropIfWaiting();
    if (!this.isOpen) return;
    const isForPipe = cancellation.isGraceful ?? false;
    if (cancellation.quiet === 'unsubscribe') this.mapping.fallSilent(this, cancellation.reason);
    else if (cancellation.quiet) this.mapping.finish(this);
    else if (wasWaiting || isForPipe)
      this.mapping.stop(this, cancellation.reason, { dropsWaiting: true, isForPipe });
    else this.mapping.fail(this, cancellation.reason);
  }

  ended(): void {
    this.advance('ended');
  }

  /** Whether the error is the queue's own refusal of this item's task. The work may fail with such an error too, from nested work. */
  protected isRefusal(error: unknown): boolean {
    if (error instanceof QueueClosedError) return this.progress !== 'started';
    return refuserOf(this.submission, error) !== undefined;
  }

  /** Hands the error to `catchError`. What that throws is treated as the error itself would have been. */
  private recover(error: unknown, isGraceful: boolean): void {
    if (!this.isOpen) return;
    const giveUp = (reason: unknown): void =>
      isGraceful ? this.mapping.stop(this, reason, REFUSED) : this.mapping.fail(this, reason);
    const catchError = this.options?.catchError;
    if (!catchError) return giveUp(error);
    this.fallback = new Subscription();
    subscribeWithin(
      this.fallback,
      defer(() => catchError(error, this.value)),
      { next: (value) => this.emit(value), error: giveUp, complete: () => this.succeeded() },
      { next: this.subscriber, isFallback: true },
    );
  }

  private dropIfWaiting(): boolean {
    const isWaiting = this.progress === 'waiting';
    if (isWaiting) this.advance('dropped');
    return isWaiting;
  }

  private advance(progress: Item<T>['progress']): void {
    this.progress = progress;
    this.mapping.progressed(this);
  }
}
