import { BreakerOpenError } from '../common/errors.js';
import { isInSlot } from '../engine/job.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/** A task that was let in to probe and has not started after this long, as in a suspended queue, makes way for a newer task. */
const LONGEST_WAIT = 1000;

/** The breaker, as far as failing fast goes. */
interface Breaker {
  readonly isProbeDue: boolean;
  readonly lastFailure: unknown;
  now(): number;
}

/** What an open breaker does once its last probe has failed: it fails every task that would wait, except one that is to probe. */
export class FailFast {
  #nextProbe: { readonly task: Task; readonly since: number } | undefined;
  readonly #errors = new WeakSet<object>();
  readonly #latestErrors = new WeakMap<Task, object>();

  constructor(
    private readonly queue: TaskQueue,
    private readonly breaker: Breaker,
  ) {}

  /** Whether `error` is one that this breaker has failed a task with. */
  hasMade(error: unknown): boolean {
    return this.#errors.has(error as object);
  }

  hasRefused(task: Task, error: unknown): boolean {
    return this.hasMade(error) && this.#latestErrors.get(task) === error;
  }

  /** The error for a task that comes now, unless the task may probe. */
  refusal(task: Task): BreakerOpenError | undefined {
    const next = this.#nextProbe;
    const isTaken = next && waits(next.task) && this.breaker.now() < next.since + LONGEST_WAIT;
    return this.breaker.isProbeDue && !isTaken ? undefined : this.#errorFor(task);
  }

  /** Fails `task` if it waits, or else makes it the next probe. This answers callers, so call it outside a change. */
  settle(task: Task): void {
    const before = this.#nextProbe?.task;
    if (!waits(task) || task === before || !task.node.isWithin(this.queue)) return;
    const error = this.refusal(task);
    if (error) return task.fail(error);
    this.#nextProbe = { task, since: this.breaker.now() };
    if (before && waits(before)) before.fail(this.#errorFor(before));
  }

  /** `task` has started or has been answered, and is the next probe no longer. */
  forget(task: Task): void {
    if (this.#nextProbe?.task === task) this.#nextProbe = undefined;
  }

  #errorFor(task: Task): BreakerOpenError {
    const fate = `was refused, because the breaker of "${this.queue.label}" is open`;
    const error = task.error(BreakerOpenError, fate, { cause: this.breaker.lastFailure });
    this.#errors.add(error);
    this.#latestErrors.set(task, error);
    return error;
  }
}

export const waits = (task: Task): boolean => task.isLive && !isInSlot(task);
