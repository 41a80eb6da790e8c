import { EmptyError } from 'rxjs';
import { AbortError, isQueuesFault, type DispatchError, type ErrorDetails } from '../common/errors.js';
import type { Bill } from '../engine/bill.js';
import type { Stop } from '../engine/clock.js';
import { isInSlot, type Entry, type Job, type JobState } from '../engine/job.js';
import type { Lane } from '../engine/lane.js';
import type { Cost } from '../engine/meter.js';
import { captureContext, noContext, type AsyncContext } from '../platform/async-context.js';
import { Attempt, type Interruption } from './attempt.js';
import {
  isSuccess,
  NO_VALUE,
  tellCaller,
  type Caller,
  type Cancellation,
  type Outcome,
  type Quiet,
} from './caller.js';
import { PromiseCaller, type Resolve } from './callers.js';
import { callOut, change, checkIdleAfterChange } from './change.js';
import type { Context } from './context.js';
import { askHooks, tellHooks, type Hooks, type News } from './hooks.js';
import type { Plan } from './plan.js';
import { inScope, type Scope } from './scope.js';
import type { TaskQueue } from './task-queue.js';

export type Work = (context: Context) => unknown;

/** What has been set through the handle. A separate object, so that a plain task stays small. */
class Settings {
  hooks: Set<Hooks> | undefined = undefined;
  lane: Lane | undefined = undefined;
  submitter: Scope | undefined = undefined;
  waits: unknown = undefined;
  holdRole: unknown = undefined;
  inCallerScope: typeof inScope | undefined = undefined;
  lift: number | undefined = undefined;
  readyBlocks = 0;
  startBlocks = 0;
}

/**
 * One piece of work, from its submission to its end. Its caller gets the answer and its last attempt frees the
 * slot, in either order, and it has ended when both have happened. docs/architecture.md draws its states.
 */
export class Task implements Job {
  prev: Entry | undefined = undefined;
  next: Entry | undefined = undefined;
  index = -1;
  age = 0;
  priority = 0;
  state: JobState = 'new';
  /** The latest attempt. */
  attempt: Attempt | undefined = undefined;
  context: AsyncContext;
  // No `#` members but static ones: they would add a word to every task.
  private settings: Settings | undefined = undefined;

  constructor(
    readonly node: TaskQueue,
    readonly work: Work,
    public plan: Plan,
    private readonly to: Caller | Resolve,
  ) {
    this.context = captureContext(plan.detached);
  }

  // Its life

  submit(): void {
    if (!this.isLive) return;
    const refusal = this.hasHooks && this.refusal();
    if (refusal) this.fail(refusal);
    else change(Task.#accept, this);
  }

  static #accept(this: void, task: Task): void {
    task.tell('accepted');
    if (task.settings?.readyBlocks) task.node.accept(task);
    else task.becomeReady();
    // A wake-up may already be pending on another clock, such as a finished test's. Ask again, so this stream gets one.
    if (typeof task.to !== 'function') task.node.dispatcher.wake();
  }

  private becomeReady(): void {
    const { node } = this;
    const isNewBarrier = this.plan.barrier && this.state !== 'parked';
    if (isNewBarrier) node.listeners?.forEach((listener) => listener.beforeBarrier?.());
    node.enqueue(this);
    if (isNewBarrier) node.latestBarrier = Math.max(node.latestBarrier, this.age);
    this.tell('ready');
  }

  start(bill: Bill | undefined): void {
    const attempt = (this.attempt = new Attempt(this, (this.attempt?.number ?? 0) + 1, bill));
    change(Task.#tellStarted, this, attempt);
    // A listener that has heard of the start may have cancelled the task.
    if (attempt.counts) attempt.run();
  }

  static #tellStarted(this: void, task: Task, attempt: Attempt): void {
    task.tell('started');
    if (attempt.number === 1 && typeof task.to !== 'function') task.to.started?.();
  }

  /** The running attempt has a value. */
  emit(value: unknown): void {
    this.tell('value');
    // What happens downstream is outside the task.
    if (typeof this.to !== 'function') this.inCallerScope(undefined, emitTo, this.to, value, this.submitter);
  }

  /** The work has given one value and ended. The value is a part of the answer, so the caller cannot cancel in between. */
  resolve(value: unknown): void {
    this.answer('resolved', value);
  }

  /** The work has ended, and has emitted all its values. */
  complete(last: unknown): void {
    const needsValue = this.kind === 'promise' || this.kind === 'item';
    if (last === NO_VALUE && needsValue) this.fail(new EmptyError());
    else this.answer('completed', last);
  }

  /** The running attempt has failed or, with an `interruption`, is stopped and fails. So does the task, unless a hook retries it. */
  failAttempt(error: unknown, interruption?: Interruption): void {
    const attempt = this.attempt as Attempt;
    const stopAndRetry = (): void => {
      let isRetried: unknown;
      this.state = 'stopping';
      attempt.error = error;
      this.tell('stopped', 'failed', error);
      attempt.enterCall();
      if (interruption) attempt.interrupt(interruption);
      try {
        isRetried = this.isLive && askHooks(this, 'failed', error);
      } catch (thrown) {
        error = thrown;
      }
      attempt.leaveCall();
      if (!isRetried) this.fail(error);
      attempt.releaseIfOver();
    };
    this.outside(() => change(stopAndRetry));
  }

  /** Does nothing once the caller has its answer, and nor does `cancel`. */
  fail(error: unknown): void {
    this.answer('failed', error);
  }

  cancel(reason?: unknown, quiet: Quiet = false, isGraceful?: boolean): void {
    if (this.isLive) this.answer('cancelled', new TaskCancellation(this, reason, quiet, isGraceful));
  }

  /** The one way in which a caller is answered. */
  private answer(outcome: Outcome, detail: unknown): void {
    if (this.isLive) change(Task.#stopAndAnswer, this, outcome, detail);
  }

  static #stopAndAnswer(this: void, task: Task, outcome: Outcome, detail: unknown): void {
    // Stop the work and free the slot first, so that the caller finds the queue as it will stay.
    const attempt = isInSlot(task) ? task.attempt : undefined;
    if (attempt) task.stop(attempt, outcome, detail);
    const lingering = attempt?.isBusy ? attempt : undefined;
    if (lingering) lingering.enterCall();
    else task.leaveQueue();

    task.tell('answered', outcome, detail);
    // A success comes from the work itself, so it is in the right async context already.
    if (isSuccess(outcome)) task.tellCaller(outcome, detail);
    else task.context.runInAsyncScope(task.tellCaller.bind(task, outcome), undefined, detail);

    if (!lingering) return task.end();
    lingering.leaveCall();
    lingering.releaseIfOver();
  }

  private stop(attempt: Attempt, outcome: Outcome, detail: unknown): void {
    const wasRunning = this.state === 'running';
    this.state = 'answered';
    if (!wasRunning) return;
    this.tell('stopped', outcome, detail);
    if (isSuccess(outcome)) return;
    attempt.enterCall();
    attempt.interrupt(outcome === 'cancelled' ? (detail as Cancellation) : { reason: detail });
    attempt.leaveCall();
  }

  private tellCaller(outcome: Outcome, detail: unknown): void {
    const { to } = this;
    if (typeof to === 'function' && outcome === 'resolved') to(detail);
    else
      callOut(() => this.inCallerScope(undefined, tellCaller[outcome], this.caller, detail, this.submitter));
  }

  /** An attempt that was `stopping` or `answered` has no more use for its slot. */
  release(): void {
    change(() => {
      if (!this.isLive) {
        this.leaveQueue();
        this.end();
        return;
      }
      this.node.park(this);
      this.tell('released');
      if (!this.settings?.readyBlocks) this.becomeReady();
    });
  }

  private leaveQueue(): void {
    const wasInSlot = isInSlot(this);
    this.node.remove(this);
    if (wasInSlot) this.tell('released');
  }

  private end(): void {
    this.tell('ended');
    const { to, inCallerScope } = this;
    // A task that has waited is old to the collector, and whatever it points at outlives it by far. And a task
    // that submits the next would keep all before it alive.
    this.attempt = this.settings = undefined;
    this.context = noContext;
    if (typeof to !== 'function' && to.ended)
      callOut(() => inCallerScope(undefined, tellEnded, to, undefined));
    checkIdleAfterChange(this.node);
  }

  // The handle, by which features and operators act on it. With `fail`, `cancel` and `failAttempt`.

  /** Adds hooks to this task alone, until the function that this returns is called. */
  use(hooks: Hooks): Stop {
    const own = (this.ownSettings().hooks ??= new Set());
    own.add(hooks);
    return () => void own.delete(hooks);
  }

  once(news: News, callback: () => void): Stop {
    const stop = this.use({
      [news]: () => {
        stop();
        callback();
      },
    });
    return stop;
  }

  /** Keeps a task that is new, or is to be retried, from being ready. Call what this returns once. */
  putOffReady(): () => void {
    const settings = this.ownSettings();
    settings.readyBlocks++;
    return () => {
      const isWaiting = this.state === 'pending' || this.state === 'parked';
      if (--settings.readyBlocks === 0 && isWaiting) this.becomeReady();
    };
  }

  /** Keeps the task from starting, but not from taking its place. Call the returned function once. */
  putOffStart(): () => void {
    const settings = this.ownSettings();
    settings.startBlocks++;
    return () => {
      if (--settings.startBlocks > 0) return;
      if (this.state === 'parked') this.becomeReady();
      else if (this.state === 'ready') this.tell('moved');
    };
  }

  /** Takes a task that is in no slot out of its line for good. */
  moveToLane(lane: Lane): void {
    this.node.moveToLane(this, lane);
    this.tell('moved');
  }

  /** Gives a task that has not started the options and the async context of a new submission. The task keeps its place. */
  revise(plan: Plan, context = captureContext(plan.detached)): void {
    const hasOtherCost = plan.cost !== this.cost;
    this.plan = plan;
    this.context = context;
    this.tell('revised');
    if (!hasOtherCost) return;
    this.node.refresh();
    this.tell('moved');
  }

  setPriority(own: number | undefined, lift?: number): void {
    if (!this.isLive) return;
    const before = this.currentPriority;
    if (own !== this.plan.priority) this.plan = { ...this.plan, priority: own };
    if (lift !== this.settings?.lift) this.ownSettings().lift = lift;
    if (this.currentPriority === before || this.state === 'new') return;
    this.node.reprioritize(this);
    if (this.state === 'ready' || !this.attempt) this.tell('moved');
  }

  /** Calls users' code on this task's behalf, in its submitter's async context and outside any task. */
  outside(fn: () => void): void {
    const call = (): void => inScope(undefined, fn, undefined, undefined, this.submitter);
    this.context.runInAsyncScope(call, undefined, undefined);
  }

  tell(news: News, a?: unknown, b?: unknown): void {
    if (this.hasHooks) tellHooks(this, news, a, b);
  }

  /** The error for which it would not be accepted now, if there is one. */
  refusal(): unknown {
    return askHooks(this, 'refuse');
  }

  /** An error that names the queue and this task, and says what became of it. */
  error<E extends DispatchError>(
    Class: new (message: string, details: ErrorDetails) => E,
    fate: string,
    details?: ErrorDetails,
  ): E {
    const { node } = this;
    return new Class(`${node.title}: ${this.title} ${fate}.`, {
      queue: node.label,
      task: this.label,
      ...details,
    });
  }

  private ownSettings(): Settings {
    return (this.settings ??= new Settings());
  }

  // What can be read

  /** Whether its caller has yet to be answered. */
  get isLive(): boolean {
    return this.state !== 'done' && this.state !== 'answered';
  }

  get job(): this {
    return this;
  }

  get task(): this {
    return this;
  }

  get caller(): Caller {
    return typeof this.to === 'function' ? new PromiseCaller(this.to) : this.to;
  }

  get kind(): Caller['kind'] {
    return typeof this.to === 'function' ? 'promise' : this.to.kind;
  }

  get barrier(): boolean {
    return this.plan.barrier;
  }

  get cost(): Cost | undefined {
    return this.plan.cost;
  }

  get bill(): Bill | undefined {
    return this.attempt?.bill;
  }

  get currentPriority(): number {
    const priority = this.plan.priority ?? this.node.defaultPriority();
    const lift = this.settings?.lift;
    return lift !== undefined && lift > priority ? lift : priority;
  }

  get isBlocked(): boolean {
    return this.settings !== undefined && this.settings.startBlocks > 0;
  }

  get lane(): Lane | undefined {
    return this.settings?.lane;
  }

  set lane(lane: Lane | undefined) {
    this.ownSettings().lane = lane;
  }

  /** The scope that waits for this task. The caller's callbacks run in that scope. */
  get submitter(): Scope | undefined {
    return this.settings?.submitter;
  }

  set submitter(scope: Scope | undefined) {
    this.ownSettings().submitter = scope;
  }

  /** The task's entry in the record of waits, kept here because an entry in a WeakMap costs more than a task. */
  get waits(): unknown {
    return this.settings?.waits;
  }

  set waits(waits: unknown) {
    this.ownSettings().waits = waits;
  }

  /** The task's `HoldRole`, which `hold.ts` reads and writes. */
  get holdRole(): unknown {
    return this.settings?.holdRole;
  }

  set holdRole(role: unknown) {
    this.ownSettings().holdRole = role;
  }

  /**
   * How the caller's methods are called. The caller hears of values and of a success from inside the work, so a feature
   * whose `around` enters a context sets this to an `inScope` that leaves that context again.
   */
  get inCallerScope(): typeof inScope {
    return this.settings?.inCallerScope ?? inScope;
  }

  set inCallerScope(call: typeof inScope) {
    this.ownSettings().inCallerScope = call;
  }

  get ownHooks(): ReadonlySet<Hooks> | undefined {
    return this.settings?.hooks;
  }

  get hasHooks(): boolean {
    return this.settings !== undefined || this.plan.hooks !== undefined || this.node.hasHooks();
  }

  /** Whether its work is known to be an Observable. */
  get isObservable(): boolean {
    return this.kind === 'stream' || this.attempt?.subscription !== undefined;
  }

  get label(): string | undefined {
    return this.plan.label ?? (this.work.name || undefined);
  }

  /** How messages name this task. */
  get title(): string {
    return this.label === undefined ? 'a task' : `task "${this.label}"`;
  }
}

const emitTo = (caller: Caller, value: unknown): void => caller.emit?.(value);
const tellEnded = (caller: Caller): void => caller.ended?.();

export class TaskCancellation implements Cancellation {
  #reason: unknown;

  constructor(
    private readonly task: Task,
    reason: unknown,
    readonly quiet: Quiet,
    readonly isGraceful?: boolean,
  ) {
    this.#reason = reason;
  }

  get isLoss(): boolean {
    return isQueuesFault(this.#reason);
  }

  get reason(): unknown {
    if (this.#reason !== undefined) return this.#reason;
    return (this.#reason = this.task.error(AbortError, this.quiet ? 'was replaced' : 'was cancelled'));
  }
}
