import { isObservable, Observable, type ObservableInput, type Subscription } from 'rxjs';
import { TimeoutError } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { guarded, reportUnhandled } from '../platform/report.js';
import { NO_VALUE } from './caller.js';
import { Context } from './context.js';
import { inFrame, type Frame } from './current.js';
import { isThenable, observe } from './inputs.js';
import { clearSuspicion } from './nesting.js';
import type { Pass } from './plan.js';
import type { Task } from './task.js';

/** Why an attempt was stopped from outside. */
export interface Interruption {
  readonly reason: unknown;
}

let lastSerial = 0;

/** The serial number of the latest attempt to start, on any queue. */
export const latestSerial = (): number => lastSerial;

/**
 * One run of a task's work. It is *open* while its outcome still counts, and *pinned* by whatever may still be
 * executing on its behalf. Its slot is free when it is neither.
 */
export class Attempt implements Frame {
  readonly serial = ++lastSerial;
  readonly startedAt: number;
  running: Attempt | undefined = this;
  interruption: Interruption | undefined = undefined;
  controller: AbortController | undefined = undefined;
  /** Its nested work that has not ended. */
  nested: Set<Task> | undefined = undefined;
  /** Those of them that are ready, and have yet to be checked for a deadlock. */
  unchecked: Task[] | undefined = undefined;
  stopDeadlockTimer: Stop | undefined = undefined;
  isOpen = true;
  private pins = 0;
  subscription: Subscription | undefined = undefined;
  private stopTimeout: Stop | undefined = undefined;

  constructor(
    readonly task: Task,
    readonly number: number,
  ) {
    this.startedAt = task.node.clock.lastStep;
  }

  get pass(): Pass | undefined {
    const ties = this.running?.task.ties;
    return ties?.recovery ?? ties?.pass;
  }

  get isOver(): boolean {
    return !this.isOpen && (this.pins === 0 || (this.interruption !== undefined && this.task.plan.abandon));
  }

  run(): void {
    // A listener may have cancelled the task on hearing that it started.
    if (!this.isOpen) return;
    const { task } = this;
    if (task.plan.timeout !== undefined) this.limitTo(task.plan.timeout);
    task.context.runInAsyncScope(runWork, undefined, this);
  }

  /** Calls `fn` as a part of this attempt, later than its synchronous part. */
  enter(fn: () => void): void {
    this.pin();
    try {
      this.task.context.runInAsyncScope(() => inFrame(this, fn, undefined), undefined, undefined);
    } finally {
      this.unpin();
    }
  }

  pin(): void {
    this.pins++;
  }

  unpin(): void {
    this.pins--;
    if (this.running && this.isOver) this.task.letGo();
  }

  /** Stops the work as far as it can be stopped. Its outcome no longer counts. */
  interrupt(interruption: Interruption): void {
    if (!this.isOpen) return;
    this.close();
    this.interruption = interruption;
    this.pins++;
    this.tearDown();
    this.controller?.abort(interruption.reason);
    this.pins--;
  }

  /** Gives up the slot if it can, and says whether it did. */
  release(): boolean {
    if (!this.isOver) return false;
    this.running = undefined;
    if (this.nested) clearSuspicion(this);
    return true;
  }

  /** The synchronous part. It leaves the attempt pinned once; whoever learns the outcome takes that pin out. */
  begin(): void {
    this.pins++;
    const { work, kind } = this.task;
    let result: unknown;
    try {
      result = work(new Context(this));
      if (kind === 'action') result = undefined;
      else if (isThenable(result)) return this.await(result);
      else if (kind === 'stream') return this.subscribe(observe(result as ObservableInput<unknown>, this));
      else if (isObservable(result)) return this.subscribe(result);
    } catch (error) {
      return rejected(this, error);
    }
    resolved(this, result);
  }

  emit(value: unknown): void {
    if (this.isOpen) this.task.emit(value);
  }

  /** The work has come to its own end. It takes out one pin. */
  conclude(outcome: 'resolve' | 'succeed' | 'fail', detail: unknown): void {
    if (!this.isOpen) return this.unpin();
    this.close();
    this.pins--;
    if (outcome === 'resolve') this.task.resolve(detail);
    else if (outcome === 'succeed') this.task.succeed(detail);
    else this.fail(detail);
  }

  /** Ends an Observable from inside, with one last value that its subscriber cannot take for a reason to cancel. */
  resolveWith(value: unknown): void {
    this.finish('resolve', value);
  }

  private finish(outcome: 'resolve' | 'succeed' | 'fail', detail: unknown): void {
    this.pins++;
    this.tearDown();
    this.conclude(outcome, detail);
  }

  private fail(error: unknown): void {
    this.task.outside(() => this.task.retryOrFail(error));
  }

  private await(promise: PromiseLike<unknown>): void {
    const { dispatcher } = this.task.node;
    // `Promise.resolve` tames a thenable that settles twice, or at once, or throws.
    Promise.resolve(promise).then(
      (value) => dispatcher.drainAfter(resolved, this, value),
      (error) => dispatcher.drainAfter(rejected, this, error),
    );
  }

  private subscribe(source: Observable<unknown>): void {
    if (!this.isOpen) return this.unpin();
    let last: unknown = NO_VALUE;
    let subscribing = true;
    let finishEarly: (() => void) | undefined;
    const finish = (outcome: 'succeed' | 'fail', detail: unknown): void => {
      // A source that ends at once has not handed over its teardown yet, and the task lasts until that has run.
      if (subscribing) finishEarly = () => this.finish(outcome, detail);
      else this.finish(outcome, detail);
    };
    // The wrapper yields the subscriber before the source runs, so that a synchronous source can be stopped.
    new Observable((subscriber) => {
      this.subscription = subscriber;
      try {
        source.subscribe(subscriber);
      } catch (error) {
        if (subscriber.closed) reportUnhandled(error);
        else subscriber.error(error);
      }
    }).subscribe({
      next: (value) => this.emit((last = value)),
      error: (error) => finish('fail', error),
      complete: () => finish('succeed', last),
    });
    subscribing = false;
    // Unsubscribing stops an Observable, so from here on it needs no pin.
    this.unpin();
    finishEarly?.();
  }

  private limitTo(timeout: number): void {
    this.stopTimeout = this.task.node.clock.after(timeout, () => this.timeOut(timeout));
  }

  private timeOut(timeout: number): void {
    const error = this.task.error(TimeoutError, `timed out after ${timeout} ms`);
    this.task.outside(() => this.interrupt({ reason: error }));
    // A teardown or an abort listener may have cancelled the task, which could not free the slot under them.
    if (this.task.isLive) this.fail(error);
    else this.task.letGo();
  }

  private close(): void {
    this.isOpen = false;
    this.stopTimeout?.();
  }

  private tearDown(): void {
    guarded(() => this.subscription?.unsubscribe());
  }
}

// These are functions of their own so that starting a task allocates no closure for them.
const runWork = (attempt: Attempt): void => inFrame(attempt, begin, attempt);
const begin = (attempt: Attempt): void => attempt.begin();
const resolved = (attempt: Attempt, value: unknown): void => attempt.conclude('resolve', value);
const rejected = (attempt: Attempt, error: unknown): void => attempt.conclude('fail', error);
