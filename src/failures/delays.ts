import { noop } from 'rxjs';
import { Alarm } from '../engine/alarm.js';
import type { Clock, Stop } from '../engine/clock.js';
import { guarded } from '../platform/report.js';
import { afterChange } from '../tasks/change.js';
import type { Wait } from '../tasks/put-off.js';

/** The delays that the failures in one hold have asked for. They are over when the last is. */
export class Delays {
  #timer: { due: number; ms: number } | undefined;
  readonly #alarm: Alarm;
  /** How to give up each notifier that has not fired. */
  readonly #notifiers = new Set<Stop>();

  constructor(
    private readonly clock: Clock,
    private readonly onChange: () => void,
    keepsAlive = true,
  ) {
    this.#alarm = new Alarm(
      clock,
      () => {
        this.#timer = undefined;
        onChange();
      },
      keepsAlive,
    );
  }

  get areOver(): boolean {
    return !this.#timer && this.#notifiers.size === 0;
  }

  /** When they will be over, or `NaN` if a notifier decides that. */
  get due(): number {
    return this.#notifiers.size > 0 ? NaN : (this.#timer?.due ?? -Infinity);
  }

  addTime(ms: number): void {
    const due = this.clock.now() + ms;
    if (this.#timer && this.#timer.due >= due) return;
    this.#timer = { due, ms };
    this.#alarm.set(due, ms);
  }

  /** Sets a spare timer, in case a test has dropped the first. */
  renew(): void {
    if (!this.#timer) return;
    const { due, ms } = this.#timer;
    const left = this.clock.hasOnlyTimers ? ms : due - this.clock.now() + this.clock.resolution;
    this.#alarm.set(due, Math.max(0, Math.min(ms, left)));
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
    this.#timer = undefined;
    this.#alarm.clear();
    for (const giveUp of this.#notifiers) giveUp();
  }
}
