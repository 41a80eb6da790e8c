import type { Stop, Timekeeper } from '../engine/clock.js';
import { Alarm } from './alarm.js';
import type { SchedulerClock } from './scheduler-clock.js';

/** A timer that fires this much before the clock says it should means that the clock stepped back. */
const STEP_BACK = 4;

/**
 * A clock's time, except that it never runs backwards. Where only timers tell the time, it stands still between
 * them, and whatever is watched gets a timer that moves the time on.
 */
export class SteadyTime implements Timekeeper {
  last = -Infinity;
  readonly #alarm: Alarm;
  #standsStill = false;
  #skew = 0;
  #goal = -Infinity;
  #stopWatching: Stop | undefined;

  constructor(
    private readonly clock: SchedulerClock,
    onRing: () => void,
  ) {
    this.#alarm = new Alarm(clock, (due) => {
      this.#reach(due);
      onRing();
    });
  }

  now(): number {
    const stoodStill = this.#standsStill;
    this.#standsStill = this.clock.hasOnlyTimers;
    if (stoodStill && this.#standsStill) return this.last;
    const now = this.clock.now() + this.#skew;
    if (now < this.last) this.#skew += this.last - now;
    else this.last = now;
    return this.last;
  }

  get resolution(): number {
    return this.clock.resolution;
  }

  ringIn(ms: number): void {
    this.#alarm.set(this.last + ms, ms);
  }

  stopAlarm(): void {
    this.#alarm.clear();
  }

  watch(limit: { emptiesIn(): number }): void {
    const ms = this.#standsStill ? limit.emptiesIn() : 0;
    if (ms === 0) return;
    const goal = (this.#goal = Math.max(this.#goal, this.last + ms));
    // An older timer would move the time on by more than has passed since this reading.
    this.#stopWatching?.();
    this.#stopWatching = this.clock.after(goal - this.last, () => this.#reach(goal));
  }

  watchOne(ms: number, limit: { expire(ticket: number): void }, ticket: number): void {
    if (this.#standsStill) this.clock.after(ms, () => limit.expire(ticket));
  }

  /** A timer that was set for `due` has fired. */
  #reach(due: number): void {
    if (due - this.now() > STEP_BACK || this.#standsStill) this.last = Math.max(this.last, due);
  }
}
