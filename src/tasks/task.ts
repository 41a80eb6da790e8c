import { EmptyError } from 'rxjs';
import { AbortError, type DispatchError, type ErrorDetails } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import type { Entry, Job, JobState } from '../engine/job.js';
import { captureContext, noContext, type AsyncContext } from '../platform/async-context.js';
import { admit, hasPrivileges, nestInCaller, passDoor, seatGuest } from './admission.js';
import { Attempt } from './attempt.js';
import { enterBacklogs, leaveBacklogs } from './backlog.js';
import { NO_VALUE, type Caller, type Cancellation, type Ticket, type Wait } from './caller.js';
import { PromiseCaller, type Resolve } from './callers.js';
import type { Context } from './context.js';
import { currentFrame, inFrame } from './current.js';
import { deliver, note } from './events.js';
import { unnest, watchForDeadlock } from './nesting.js';
import type { Plan } from './plan.js';
import type { QueueCore } from './queue-core.js';
import { planRetry } from './retry.js';
import { Ties } from './ties.js';
import { waitUntil } from './waits.js';

export type Work = (context: Context) => unknown;

type Outcome = 'resolved' | 'succeeded' | 'failed' | 'cancelled';

/**
 * One piece of work, from its submission to its end. Two things happen to it, in either order: its caller gets
 * the answer, and its last attempt frees the slot. It has ended when both have.
 */
export class Task implements Job, Ticket {
  prev: Entry | undefined = undefined;
  next: Entry | undefined = undefined;
  index = -1;
  age = 0;
  priority = 0;
  state: JobState = 'new';
  phase: 'live' | 'answering' | 'answered' | 'ended' = 'live';
  /** The latest attempt. */
  attempt: Attempt | undefined = undefined;
  ties: Ties | undefined = undefined;
  context: AsyncContext;

  constructor(
    readonly node: QueueCore,
    readonly work: Work,
    public plan: Plan,
    private readonly to: Caller | Resolve,
  ) {
    this.context = captureContext(plan.detached);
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

  get ownPriority(): number | undefined {
    return this.plan.priority;
  }

  get express(): boolean {
    return this.ties?.isExpress ?? false;
  }

  get guest(): boolean {
    return this.ties?.host !== undefined;
  }

  get isBlocked(): boolean {
    return this.ties !== undefined && this.ties.predecessors > 0;
  }

  get isLive(): boolean {
    return this.phase === 'live';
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

  tie(): Ties {
    return (this.ties ??= new Ties());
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

  submit(waits?: Wait[]): void {
    if (!this.isLive) return;
    const { node, plan } = this;
    if (node.hasDoor() && !passDoor(this)) return;
    if (plan.pass || currentFrame()) admit(this, plan, this.kind === 'promise' || this.kind === 'stream');
    note(node, 'submitted', this);
    if (waits || plan.delay !== undefined) {
      node.accept(this);
      this.waitFor(plan.delay === undefined ? (waits ?? []) : [...(waits ?? []), waitUntil(plan.delay)]);
    } else {
      this.becomeReady();
    }
    // The drain that is on its way may belong to another time than this stream: real, or of a test that has died.
    if (typeof this.to !== 'function') node.dispatcher.wake();
    deliver();
  }

  /** Keeps a pending or failed task from being ready until all `waits` are over. */
  waitFor(waits: Wait[]): void {
    const ties = this.tie();
    const stops: Stop[] = (ties.stops = []);
    ties.blockers += waits.length + 1;
    for (const wait of waits) {
      const stop = wait(() => this.unblock(), this);
      if (!this.isLive) return stop();
      stops.push(stop);
    }
    this.unblock();
  }

  unblock(): void {
    const isWaiting = this.state === 'pending' || this.state === 'parked';
    if (--this.tie().blockers === 0 && isWaiting && this.isLive) this.becomeReady();
    deliver();
  }

  /** Keeps it from starting, but not from taking its place, until the function that this returns is called. */
  follow(): () => void {
    const ties = this.tie();
    ties.predecessors++;
    return () => {
      if (--ties.predecessors === 0 && this.state === 'parked' && this.isLive) this.becomeReady();
    };
  }

  /** Another caller has come to wait for it. What lets that caller's work start must let this start. */
  adopt(plan: Plan): void {
    if (!this.isLive) return;
    if (!this.attempt && this.state === 'ready' && hasPrivileges(this, plan)) {
      leaveBacklogs(this);
      this.node.withdraw(this);
      admit(this, plan, true);
      return this.becomeReady();
    }
    if (this.state === 'pending') admit(this, plan, true);
    else nestInCaller(this, plan);
    if (this.ties?.submitter) watchForDeadlock(this);
  }

  start(): void {
    const number = (this.attempt?.number ?? 0) + 1;
    const attempt = (this.attempt = new Attempt(this, number));
    const { ties, to } = this;
    ties?.recovery?.probeWith(this);
    note(this.node, 'started', this);
    if (number === 1) {
      if (ties?.isBounded) leaveBacklogs(this);
      if (typeof to !== 'function') to.started?.();
    }
    deliver();
    attempt.run();
  }

  /** The running attempt has a value. */
  emit(value: unknown): void {
    if (this.plan.retry?.resumeOn === 'value') this.ties?.recovery?.leave(this, true);
    // What happens downstream is outside the task.
    const { to } = this;
    if (typeof to !== 'function' && to.emit)
      inFrame(undefined, () => to.emit?.(value), undefined, this.ties?.submitter);
  }

  /** The running attempt has failed or timed out. */
  retryOrFail(error: unknown): void {
    let retrying = false;
    try {
      retrying = this.plan.retry !== undefined && planRetry(this, this.plan.retry, error);
    } catch (thrown) {
      error = thrown;
    }
    if (retrying) this.letGo();
    else this.fail(error);
  }

  /** The work has given one value and ended. The caller gets it as a part of the answer, so it cannot cancel in between. */
  resolve(value: unknown): void {
    const { to, node } = this;
    if (this.ties || !this.attempt?.release()) return this.answer('resolved', value);
    // What `answer` comes to for a plain task that has no more use for its slot.
    this.phase = 'answering';
    note(node, 'released', this);
    node.remove(this);
    note(node, 'succeeded', this);
    if (typeof to === 'function') to(value);
    else if (to.kind !== 'action') this.hand(to, value);
    this.end();
  }

  private hand(caller: Caller, value: unknown): void {
    inFrame(undefined, () => tell(caller, 'resolved', value), undefined);
  }

  succeed(last: unknown): void {
    const { kind } = this;
    if (last === NO_VALUE && (kind === 'promise' || kind === 'item')) this.fail(new EmptyError());
    else this.answer('succeeded', last);
  }

  fail(error: unknown): void {
    this.answer('failed', error);
  }

  cancel(reason?: unknown, quiet = false): void {
    if (this.isLive) this.answer('cancelled', this.cancellation(reason, quiet));
  }

  cancellation(reason: unknown, quiet: boolean): Cancellation {
    return new TaskCancellation(this, reason, quiet);
  }

  /** Frees the slot if the attempt has no more use for it, and ends the task if it has been answered. */
  letGo(): void {
    const { attempt, node } = this;
    if (this.state === 'running') {
      if (!attempt?.release()) return deliver();
      note(node, 'released', this);
      if (this.isLive) {
        node.park(this);
        if (!this.ties?.blockers) this.becomeReady();
        return deliver();
      }
    }
    if (this.isLive) return;
    if (this.state !== 'done') node.remove(this);
    if (this.phase === 'answered') this.end();
  }

  // Not `#` methods: they would add a word to every task.
  private becomeReady(): void {
    const { ties } = this;
    if (ties?.inviter && this.state !== 'parked') seatGuest(ties);
    this.node.enqueue(this);
    note(this.node, 'ready', this);
    if (ties?.submitter) watchForDeadlock(this);
    if (ties?.isBounded) enterBacklogs(this);
  }

  private answer(outcome: Outcome, detail: unknown): void {
    if (!this.isLive) return;
    this.phase = 'answering';
    const { attempt, ties } = this;
    const isSuccess = outcome === 'resolved' || outcome === 'succeeded';
    // Stop the work and free the slot first, so that the caller finds the queue as it will stay.
    if (ties?.isBounded && !attempt) leaveBacklogs(this);
    if (!isSuccess)
      attempt?.interrupt(outcome === 'cancelled' ? (detail as Cancellation) : { reason: detail });
    if (this.state !== 'running' || attempt?.isOver) this.letGo();
    if (ties) {
      for (const stop of ties.stops?.splice(0) ?? []) stop();
      ties.recovery?.leave(this, isSuccess);
    }
    note(this.node, isSuccess ? 'succeeded' : outcome, this, outcome === 'failed' ? detail : undefined);
    const answer = (): void => tell(this.caller, outcome, detail);
    // A success comes from the work itself, so it is in the right async context already.
    if (isSuccess) inFrame(undefined, answer, undefined, ties?.submitter);
    else this.outside(answer);
    this.phase = 'answered';
    this.letGo();
  }

  /** Calls users' code on this task's behalf, in its submitter's async context and outside any task. */
  outside(fn: () => void): void {
    const submitter = this.ties?.submitter;
    this.context.runInAsyncScope(() => inFrame(undefined, fn, undefined, submitter), undefined, undefined);
  }

  private end(): void {
    const { to, ties } = this;
    this.phase = 'ended';
    // A task that has waited is old to the collector, and whatever it points at outlives it by far. And a task
    // that submits the next would keep all before it alive.
    this.attempt = undefined;
    this.context = noContext;
    if (ties) {
      unnest(this);
      ties.host?.unpin();
    }
    if (typeof to !== 'function' && to.ended) inFrame(undefined, tellEnded, to);
    if (this.node.isIdle) this.node.noticeIdle();
    deliver();
  }
}

const tellEnded = (caller: Caller): void => caller.ended?.();

function tell(caller: Caller, outcome: Outcome, detail: unknown): void {
  if (outcome === 'failed') return caller.failed(detail);
  if (outcome === 'cancelled') return caller.cancelled(detail as Cancellation);
  if (outcome === 'resolved') caller.emit?.(detail);
  caller.succeeded(detail);
}

class TaskCancellation implements Cancellation {
  #reason: unknown;

  constructor(
    private readonly task: Task,
    reason: unknown,
    readonly quiet: boolean,
  ) {
    this.#reason = reason;
  }

  get reason(): unknown {
    if (this.#reason !== undefined) return this.#reason;
    return (this.#reason = this.task.error(AbortError, this.quiet ? 'was replaced' : 'was cancelled'));
  }
}
