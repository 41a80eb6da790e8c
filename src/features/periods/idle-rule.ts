import { IdleTime } from '../../platform/periods/idle-time.js';
import type { Period } from '../../platform/periods/period.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { PeriodRule } from './period-rule.js';

/** Starts tasks in idle time, and only while no other queue has a task to start. An urgent period is for one task alone. */
export class IdleRule extends PeriodRule {
  readonly title = 'idle time';
  #hasStarted = false;

  constructor(queue: TaskQueue) {
    super(queue, new IdleTime(queue.clock));
  }

  override hold(): void {
    super.hold();
    this.#hasStarted = true;
  }

  protected prepare(): void {
    this.#hasStarted = false;
  }

  protected override hasTime(period: Period): boolean {
    return !period.isOver() && (period.isUrgent || !this.queue.dispatcher.hasWorkBeside(this.queue));
  }

  protected isNextDue(period: Period | undefined): boolean {
    return !(period?.isUrgent && this.#hasStarted);
  }
}
