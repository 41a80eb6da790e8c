import type { Caller, Cancellation, Outcome } from './caller.js';
import { change } from './change.js';
import type { Scope } from './scope.js';
import type { Task } from './task.js';

/**
 * One caller's request for work. A submission exists before `submit`, because the answer can come from inside
 * that call. A `Task` is the plainest submission. Others are layers above a task, for what concerns one caller and not the work.
 */
export interface Submission {
  /** The task that will answer the caller. It changes if the caller joins another caller's task. */
  readonly task: Task;
  submit(): void;
  /** `cancel` and `fail` answer this caller alone, and do nothing once the caller has its answer. */
  cancel(reason?: unknown, quiet?: boolean): void;
  fail(error: unknown): void;
  /** Gives this caller its `own` priority, or else its queue's, but no less than `lift`. */
  setPriority(own: number | undefined, lift?: number): void;
}

/** What a feature of one caller's can see and do. */
export interface CallerHandle extends Omit<Submission, 'submit' | 'setPriority'> {
  readonly kind: Caller['kind'];
  readonly isAnswered: boolean;
  /** On whose behalf the caller submits. */
  scope: Scope | undefined;
  passesClose: boolean;
}

export interface CallerHooks {
  /** The caller is about to submit its own task or, after that, has `joined` another's. This is news, as in `Hooks`. */
  assigned?(task: Task, joined: boolean): void;
  /** The caller has heard its answer. */
  answered?(outcome: Outcome, detail: unknown): void;
  /** The caller has heard that the task has ended. */
  ended?(): void;
}

/** Called as a caller submits. The feature may answer that caller at once. */
export type CallerFeature = (caller: CallerHandle) => CallerHooks | undefined;

/** What every nested call gets, once `recordNestedCalls` has been called. */
export const nestedCalls: { record?: CallerFeature } = {};

/** Stands between a caller and its work, and tells that caller's features what passes. */
export class HookedSubmission implements Submission, Caller, CallerHandle {
  readonly kind: Caller['kind'];
  isAnswered = false;
  passesClose: boolean;
  readonly #inner: Submission;
  readonly #hooks: CallerHooks[] = [];

  constructor(
    private readonly features: readonly CallerFeature[],
    public scope: Scope | undefined,
    readonly caller: Caller,
    create: (caller: Caller) => Submission,
  ) {
    this.kind = caller.kind;
    this.passesClose = caller.passesClose ?? false;
    this.#inner = create(this);
  }

  get task(): Task {
    return this.#inner.task;
  }

  submit(): void {
    for (const feature of this.features) {
      const hooks = this.isAnswered ? undefined : feature(this);
      if (hooks) this.#hooks.push(hooks);
    }
    // Or in a chain of tasks that each submit the next, the last would keep all the earlier tasks alive.
    this.scope = undefined;
    if (this.isAnswered) return;
    this.#assign(false);
    this.#inner.submit();
  }

  cancel(reason?: unknown, quiet?: boolean): void {
    this.#inner.cancel(reason, quiet);
  }

  fail(error: unknown): void {
    this.#inner.fail(error);
  }

  setPriority(own: number | undefined, lift?: number): void {
    this.#inner.setPriority(own, lift);
  }

  joined(): void {
    this.#assign(true);
    this.caller.joined?.();
  }

  started(): void {
    this.caller.started?.();
  }

  emit(value: unknown): void {
    this.caller.emit?.(value);
  }

  succeeded(last: unknown): void {
    this.#answer('completed', last, () => this.caller.succeeded(last));
  }

  failed(error: unknown): void {
    this.#answer('failed', error, () => this.caller.failed(error));
  }

  cancelled(cancellation: Cancellation): void {
    this.#answer('cancelled', cancellation, () => this.caller.cancelled(cancellation));
  }

  ended(): void {
    // The caller first: work that it goes on to submit keeps a group from being empty in between.
    this.caller.ended?.();
    for (const hooks of this.#hooks.splice(0)) hooks.ended?.();
  }

  #assign(hasJoined: boolean): void {
    change(() => this.#hooks.forEach((hooks) => hooks.assigned?.(this.task, hasJoined)));
  }

  #answer(outcome: Outcome, detail: unknown, tell: () => void): void {
    this.isAnswered = true;
    // The caller first, or a `failFast` group would have the caller hear of a cancelled sibling before the cause.
    tell();
    for (const hooks of this.#hooks) hooks.answered?.(outcome, detail);
  }
}

/** The RxJS subscriber that gets the values of `task`, if one does and does not share the task by a key. */
export const subscriberOf = ({ caller }: Task): object | undefined =>
  (caller instanceof HookedSubmission ? caller.caller : caller).subscriber;
