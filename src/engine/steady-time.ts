import type { Clock, Stop } from './clock.js';

/** A timer that fires this much before the clock says it should means that the clock stepped back. */
const STEP_BACK = 4;

/** A clock's time, except that it never runs backwards. Where only timers tell the time, it stands still between them. */
export class SteadyTime {
  /** The latest reading. */
  last = -Infinity;
  standsStill = false;
  #skew = 0;
  #goal = -Infinity;
  #stopTimer: Stop | undefined;

  constructor(readonly clock: Clock) {}

  now(): number {
    const stoodStill = this.standsStill;
    this.standsStill = this.clock.hasOnlyTimers;
    if (stoodStill && this.standsStill) return this.last;
    const now = this.clock.now() + this.#skew;
    if (now < this.last) this.#skew += this.last - now;
    else this.last = now;
    return this.last;
  }

  /** A timer that was set for `due` has fired. */
  reach(due: number): void {
    if (due - this.now() > STEP_BACK || this.standsStill) this.last = Math.max(this.last, due);
  }

  /** Sees to it that `ms` from the latest reading will come, even if nobody sets a timer to wait for it. */
  runFor(ms: number): void {
    if (!this.standsStill) return;
    const goal = (this.#goal = Math.max(this.#goal, this.last + ms));
    // An older timer would move the time on by more than has passed since this reading.
    this.#stopTimer?.();
    this.#stopTimer = this.clock.after(goal - this.last, () => this.reach(goal));
  }
}
