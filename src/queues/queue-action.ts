import { Subscription, type SchedulerAction } from 'rxjs';
import { aTime, check } from '../common/check.js';
import type { Stop } from '../engine/clock.js';
import { guarded, reportUnhandled } from '../platform/report.js';
import type { Caller } from '../tasks/caller.js';
import { bindToCaller } from '../tasks/scope.js';
import type { Submission } from '../tasks/submission.js';
import type { QueueCore } from './queue-core.js';
import { prepare, type CallPlan } from './submit.js';

/** Once a program has a `pullFrom`: hears of each action that is about to be submitted, since that may keep one of the items. */
export const onAction: { submitted?: (action: Submission) => void } = {};

/** A scheduler action. Each `schedule` makes one task, and takes back the one before if that has not started. */
export class QueueAction<T> extends Subscription implements SchedulerAction<T>, Caller {
  #submission: Submission | undefined;
  #stopTimer: Stop | undefined;

  constructor(
    private readonly core: QueueCore,
    private readonly plan: CallPlan,
    private readonly work: (this: SchedulerAction<T>, state?: T) => void,
  ) {
    super();
  }

  get kind(): 'action' {
    return 'action';
  }

  get passesClose(): boolean {
    return true;
  }

  schedule(state?: T, delay = 0): Subscription {
    if (delay !== 0) check(this.core.title, 'delay', delay, aTime);
    if (this.closed) return this;
    if (delay > 0) {
      this.#withdraw();
      // Not the task's own `delay`: until its time comes an action is no task, or an `interval` would keep
      // its queue from ever being idle.
      this.#stopTimer = this.core.clock.after(
        delay,
        bindToCaller(() => this.#submit(state)),
      );
    } else {
      this.#submit(state);
    }
    return this;
  }

  override unsubscribe(): void {
    this.#withdraw();
    super.unsubscribe();
  }

  succeeded(): void {
    // As on RxJS's own schedulers, the action stays open and may be scheduled again.
  }

  failed(error: unknown): void {
    reportUnhandled(error);
    guarded(() => this.unsubscribe());
  }

  cancelled(): void {
    // Only the action itself cancels its task, unless a gate takes the slot away, and it has run by then.
  }

  #submit(state: T | undefined): void {
    const next = prepare(this.core, () => this.work(state), this.plan, this);
    const before = this.#swap(next);
    onAction.submitted?.(next);
    // The new one first, or the queue would be idle in between.
    next.submit();
    before?.cancel();
  }

  #withdraw(): void {
    this.#swap(undefined)?.cancel();
  }

  /** Returns the submission before, unless that has started. */
  #swap(next: Submission | undefined): Submission | undefined {
    const before = this.#submission;
    this.#stopTimer?.();
    this.#stopTimer = undefined;
    this.#submission = next;
    return before?.task.attempt ? undefined : before;
  }
}
