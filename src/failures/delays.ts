import { noop } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { Alarm } from '../platform/alarm.js';
import { guarded } from '../platform/report.js';
import type { SchedulerClock } from '../platform/scheduler-clock.js';
import { afterChange } from '../tasks/change.js';
import type { Wait } from '../tasks/put-off.js';

/** The delays that the failures in one hold have asked for. They are over when the last is. */
export class Delays {
  /** When the longest delay that is a time will be over. */
  #timerDue: number | undefined;
  readonly #alarm: Alarm;
  /** How to give up each notifier that has not fired. */
  readonly #notifiers = new Set<Stop>();

  constructor(
    private readonly clock: SchedulerClock,
    private readonly onChange: () => void,
    keepsAlive = true,
  ) {
    this.#alarm = new Alarm(
      clock,
      () => {
        this.#timerDue = undefined;
        onChange();
      },
      keepsAlive,
    );
  }

  get areOver(): boolean {
    return this.#timerDue === undefined && this.#notifiers.size === 0;
  }

  /** When they will be over, or `NaN` if a notifier decides that. */
  get due(): number {
    return this.#notifiers.size > 0 ? NaN : (this.#timerDue ?? -Infinity);
  }

  addTime(ms: number): void {
    const due = this.clock.now() + ms;
    if (this.#timerDue !== undefined && this.#timerDue >= due) return;
    this.#timerDue = due;
    this.#alarm.set(due, ms);
  }

  /** A new task waits for the delays. */
  renew(): void {
    this.#alarm.renew();
  }

  /** Subscribing runs users' code, so `keep` is first handed the way to give the notifier up. */
  addNotifier(notifier: Wait, keep: (giveUp: Stop) => void): void {
    let unsubscribe: Stop = noop;
    const giveUp = (): void => {
      if (this.#notifiers.delete(giveUp)) afterChange(() => unsubscribe());
    };
    this.#notifiers.add(giveUp);
    keep(giveUp);
    unsubscribe = notifier(() => this.#notifiers.delete(giveUp) && this.onChange());
    if (!this.#notifiers.has(giveUp)) guarded(unsubscribe);
  }

  stop(): void {
    this.#timerDue = undefined;
    this.#alarm.clear();
    for (const giveUp of this.#notifiers) giveUp();
  }
}
