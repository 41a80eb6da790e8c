import { Alarm } from './alarm.js';
import type { Clock } from './clock.js';

/** A timer that fires this much before the clock says it should means that the clock stepped back. */
const STEP_BACK = 4;

/** At most `limit` starts in any window of `per`. It keeps the time of each start in the last window. */
export class RateWindow {
  #starts: number[] = [];
  #oldest = 0;
  /** The window's own time never runs backwards: it is the clock's plus `#skew`. */
  #time = -Infinity;
  #skew = 0;
  #standsStill = false;
  #charged = 0;
  readonly #alarm: Alarm;

  constructor(
    readonly limit: number,
    readonly per: number,
    private readonly clock: Clock,
    private readonly onOpen: () => void,
  ) {
    this.#alarm = new Alarm(clock, (due) => this.#ring(due));
  }

  /** How long until a start is allowed: 0 if one is now. */
  opensIn(): number {
    const starts = this.#starts;
    return starts.length - this.#oldest < this.limit ? 0 : this.#timeLeft(starts.length - this.limit);
  }

  /** How many starts are allowed now. */
  available(): number {
    let first = this.#oldest;
    while (first < this.#starts.length && this.#timeLeft(first) === 0) first++;
    return this.limit - (this.#starts.length - first);
  }

  /** How long until the window remembers no start. */
  emptiesIn(): number {
    return this.#starts.length > this.#oldest ? this.#timeLeft(this.#starts.length - 1) : 0;
  }

  /** Whether a start is allowed now. If not, and it is `wanted`, `onOpen` is called when one is. */
  isOpen(wanted: boolean): boolean {
    const wait = this.opensIn();
    if (wait > 0 && wanted) this.#alarm.set(this.#time + wait, wait);
    else this.#alarm.clear();
    return wait === 0;
  }

  charge(): void {
    const now = this.#now();
    const starts = this.#starts;
    while (this.#oldest < starts.length && (starts[this.#oldest] as number) + this.per <= now) this.#oldest++;
    starts.push(now);
    this.#charged++;
    if (this.clock.hasOnlyTimers) this.#forgetByTimer(this.#charged);
    if (this.#oldest > 32 && this.#oldest * 2 > starts.length) {
      this.#starts = starts.slice(this.#oldest);
      this.#oldest = 0;
    }
  }

  /**
   * Moves the last start to now. A task sends its request somewhere in its synchronous part, so only a
   * time taken after that part keeps the limit as the other side counts it.
   */
  restamp(): void {
    this.#starts[this.#starts.length - 1] = this.#now() + this.clock.resolution;
  }

  /** Where only timers tell the time, the window's own stands still, and each start has a timer to end it. */
  #forgetByTimer(ordinal: number): void {
    this.clock.after(this.per, () => {
      this.#oldest = Math.max(this.#oldest, this.#starts.length - (this.#charged - ordinal));
      this.onOpen();
    });
  }

  #timeLeft(index: number): number {
    return Math.max(0, (this.#starts[index] as number) + this.per - this.#now());
  }

  #ring(due: number): void {
    if (due - this.#now() > STEP_BACK || this.clock.hasOnlyTimers) this.#time = Math.max(this.#time, due);
    this.onOpen();
  }

  #now(): number {
    const stoodStill = this.#standsStill;
    this.#standsStill = this.clock.hasOnlyTimers;
    if (stoodStill && this.#standsStill) return this.#time;
    const now = this.clock.now() + this.#skew;
    if (now < this.#time) this.#skew += this.#time - now;
    else this.#time = now;
    return this.#time;
  }
}
