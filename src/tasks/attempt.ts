import { Observable, type ObservableInput, type Subscription } from 'rxjs';
import type { Bill } from '../engine/bill.js';
import { isInSlot } from '../engine/job.js';
import { guarded, reportUnhandled } from '../platform/report.js';
import { NO_VALUE } from './caller.js';
import { callOut } from './change.js';
import { Context } from './context.js';
import { withinDepth } from './depth.js';
import { runAround } from './hooks.js';
import { isThenable, observableOf, observe } from './inputs.js';
import { inScope, type Scope } from './scope.js';
import type { Task } from './task.js';

/** Why an attempt was stopped from outside. */
export interface Interruption {
  readonly reason: unknown;
  /** The `timeout` that has run out, if that is why. */
  readonly timeout?: number;
}

type End = (attempt: Attempt, detail: unknown) => void;

let lastSerial = 0;

/** The serial number of the latest attempt to start, on any queue. */
export const latestSerial = (): number => lastSerial;

/** One run of a task's work. An attempt has no state of its own, and only counts what may still be executing for it. */
export class Attempt implements Scope {
  readonly serial = ++lastSerial;
  readonly startedAt: number;
  interruption: Interruption | undefined = undefined;
  controller: AbortController | undefined = undefined;
  subscription: Subscription | undefined = undefined;
  /** What the work has told `context.progress`, what its Observable has last emitted, and why it has failed. */
  progress = 0;
  latest: unknown = NO_VALUE;
  error: unknown = undefined;
  /** Calls into users' code that have not returned. */
  private calls = 0;
  /** Promises, and whatever else cannot be stopped. `abandon` does not wait for these. */
  private unstoppable = 0;

  constructor(
    readonly task: Task,
    readonly number: number,
    readonly bill: Bill | undefined,
  ) {
    this.startedAt = task.node.clock.lastStep;
  }

  /** How long ago the attempt started, by its queue's clock. */
  get duration(): number {
    return Math.max(0, this.task.node.clock.now() - this.startedAt);
  }

  /** Whether the attempt has its slot. */
  get isActive(): boolean {
    return this.task.attempt === this && isInSlot(this.task);
  }

  /** Whether the attempt's outcome would be the task's. */
  get counts(): boolean {
    return this.task.attempt === this && this.task.state === 'running';
  }

  /** Whether something still executes for the attempt, which therefore needs its slot though its outcome may be known. */
  get isBusy(): boolean {
    return this.calls > 0 || (this.unstoppable > 0 && !(this.interruption && this.task.plan.abandon));
  }

  run(): void {
    this.task.context.runInAsyncScope(this.task.hasHooks ? runWrapped : runInScope, undefined, this);
  }

  /** The synchronous part. */
  begin(): void {
    const { work, kind } = this.task;
    let end: End | undefined;
    let result: unknown;
    this.enterCall();
    try {
      result = work(new Context(this));
      if (kind === 'action') {
        end = resolved;
        result = undefined;
      } else if (isThenable(result)) this.await(result);
      else if (kind === 'stream') end = this.subscribe(observe(result as ObservableInput<unknown>, this));
      else {
        const source = observableOf(result);
        end = source ? this.subscribe(source) : resolved;
      }
    } catch (error) {
      end = rejected;
      result = error;
    }
    this.leaveCall();
    if (end) end(this, result);
    else this.releaseIfOver();
  }

  private await(promise: PromiseLike<unknown>): void {
    const { dispatcher } = this.task.node;
    // `Promise.resolve` tames a thenable that settles twice, or at once, or throws.
    Promise.resolve(promise).then(
      (value) => dispatcher.drainAfter(Attempt.#fulfil, this, value),
      (error) => dispatcher.drainAfter(Attempt.#reject, this, error),
    );
    this.unstoppable++;
  }

  static readonly #fulfil: End = (attempt, value) => {
    attempt.unstoppable--;
    attempt.claimTime();
    if (isLateButWhole(attempt)) attempt.task.resolve(value);
    else resolved(attempt, value);
  };
  static readonly #reject: End = (attempt, error) => {
    attempt.unstoppable--;
    attempt.claimTime();
    rejected(attempt, error);
  };

  /** A source that ends at once has not handed over its teardown yet, so such an end is returned, for the caller to act on. */
  private subscribe(source: Observable<unknown>): End | undefined {
    if (!this.counts) return undefined;
    let isSubscribing = true;
    let endedAtOnce: End | undefined;
    const finish = (end: End, detail: unknown): void => {
      if (isSubscribing) endedAtOnce = () => this.finish(end, detail);
      else this.finish(end, detail);
    };
    // The wrapper yields the subscriber before the source runs, so that a synchronous source can be stopped.
    new Observable((subscriber) => {
      // Marked, so that a `pullFrom` in the work can find where the task's values go.
      this.subscription = Object.assign(subscriber, { attempt: this });
      try {
        source.subscribe(subscriber);
      } catch (error) {
        if (subscriber.closed) reportUnhandled(error);
        else subscriber.error(error);
      }
    }).subscribe({
      next: (value) => withinDepth(emitted, this, value),
      error: (error) => finish(rejected, error),
      complete: () => finish(completed, undefined),
    });
    isSubscribing = false;
    return endedAtOnce;
  }

  /** Frees the slot after teardown, or the next task could overlap this one's cleanup. */
  private finish(end: End, detail: unknown): void {
    this.claimTime();
    this.enterCall();
    this.tearDown();
    this.leaveCall();
    withinDepth(end, this, detail);
  }

  /** The work has ended after its synchronous part, and may have been busy in microtasks all the while. */
  private claimTime(): void {
    this.task.node.clock.claimSince(this.startedAt);
  }

  /** Stops the work as far as it can be stopped. The attempt's outcome has ceased to count. */
  interrupt(interruption: Interruption): void {
    this.interruption = interruption;
    this.enterCall();
    callOut(() => withinDepth(Attempt.#abort, this, undefined));
  }

  static readonly #abort: End = (attempt) => {
    attempt.tearDown();
    attempt.controller?.abort(attempt.interruption?.reason);
    attempt.leaveCall();
    attempt.releaseIfOver();
  };

  private tearDown(): void {
    guarded(() => this.subscription?.unsubscribe());
  }

  /** The slot is not freed until `leaveCall`, whatever users' code does meanwhile. */
  enterCall(): void {
    this.calls++;
  }

  /** Follow this call with `releaseIfOver`, or with something else that frees the slot. */
  leaveCall(): void {
    this.calls--;
  }

  releaseIfOver(): void {
    if (!this.isBusy && !this.counts && this.isActive) this.task.release();
  }

  /** Keeps the slot taken for something that cannot be stopped. Call the returned function once, to let the slot go. */
  keepSlot(): () => void {
    this.unstoppable++;
    return () => {
      this.unstoppable--;
      this.releaseIfOver();
    };
  }

  /** Calls `fn` as a part of this attempt, later than its synchronous part. */
  enter(fn: () => void): void {
    this.enterCall();
    try {
      const work = (): void => inScope(this, fn, undefined, undefined);
      this.task.context.runInAsyncScope(() => runAround(this.task, work), undefined, undefined);
    } finally {
      this.leaveCall();
      this.releaseIfOver();
    }
  }

  /** Ends an Observable from inside, with one last value that its subscriber cannot take for a reason to cancel. */
  resolveWith(value: unknown): void {
    this.finish(resolved, value);
  }
}

/**
 * The attempt has timed out and its task waits to retry. Work that has never read its signal does not know that, so
 * its result is whole, and a retry would only do the work twice.
 */
const isLateButWhole = ({ interruption, controller, task, number }: Attempt): boolean =>
  interruption?.timeout !== undefined && !controller && task.isLive && task.attempt?.number === number;

// These are functions of their own so that running a task allocates no closure for them.
const runInScope = (attempt: Attempt): void => inScope(attempt, begin, attempt, undefined);
const runWrapped = (attempt: Attempt): void => runAround(attempt.task, () => runInScope(attempt));
const begin = (attempt: Attempt): void => attempt.begin();
const emitted: End = (attempt, value) => {
  if (!attempt.counts) return;
  attempt.latest = value;
  attempt.task.emit(value);
};
const resolved: End = (attempt, value) =>
  attempt.counts ? attempt.task.resolve(value) : attempt.releaseIfOver();
const completed: End = (attempt) =>
  attempt.counts ? attempt.task.complete(attempt.latest) : attempt.releaseIfOver();
const rejected: End = (attempt, error) =>
  attempt.counts ? attempt.task.failAttempt(error) : attempt.releaseIfOver();
