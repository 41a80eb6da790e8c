import { IdleTime } from '../../platform/periods/idle-time.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { PeriodRule } from './period-rule.js';

/** Starts tasks in idle time, and only while no other queue has a task to start. An urgent period is for one task alone. */
export class IdleRule extends PeriodRule {
  readonly title = 'idle time';
  #hasStarted = false;

  constructor(queue: TaskQueue) {
    super(queue, new IdleTime(queue.clock));
  }

  override fitsIn(): number {
    return this.period?.isUrgent && this.#hasStarted ? Infinity : super.fitsIn();
  }

  override hold(): void {
    super.hold();
    this.#hasStarted = true;
  }

  protected override hasTime(): boolean {
    return super.hasTime() && (!!this.period?.isUrgent || !this.queue.dispatcher.hasWorkBeside(this.queue));
  }

  protected ended(): void {
    this.#hasStarted = false;
  }
}
