import { Subscription, type SchedulerAction } from 'rxjs';
import { aTime, check } from '../common/check.js';
import type { Stop } from '../engine/clock.js';
import { guarded, reportUnhandled } from '../platform/report.js';
import type { Caller } from '../tasks/caller.js';
import { bindToCaller } from '../tasks/current.js';
import type { Plan } from '../tasks/plan.js';
import type { QueueCore } from '../tasks/queue-core.js';
import { Task } from '../tasks/task.js';

/** A scheduler action. Each `schedule` makes one task, and takes back the one before if that has not started. */
export class QueueAction<T> extends Subscription implements SchedulerAction<T>, Caller {
  #task: Task | undefined;
  #stopTimer: Stop | undefined;

  constructor(
    private readonly core: QueueCore,
    private readonly plan: Plan,
    private readonly work: (this: SchedulerAction<T>, state?: T) => void,
  ) {
    super();
  }

  get kind(): 'action' {
    return 'action';
  }

  get isPromised(): boolean {
    return true;
  }

  schedule(state?: T, delay = 0): Subscription {
    if (delay !== 0) check(this.core.title, 'delay', delay, aTime);
    if (this.closed) return this;
    this.#withdraw();
    if (delay > 0) {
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
    (this.#task = new Task(this.core, () => this.work(state), this.plan, this)).submit();
  }

  #withdraw(): void {
    this.#stopTimer?.();
    if (this.#task?.state !== 'running') this.#task?.cancel();
    this.#task = this.#stopTimer = undefined;
  }
}
