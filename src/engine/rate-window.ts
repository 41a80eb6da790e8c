import type { Clock, Stop } from './clock.js';

/** A timer that fires this much before the clock says it should means that the clock stepped back. */
const STEP_BACK = 4;

/** At most `limit` starts in any window of `per`. It keeps the time of each start in the last window. */
export class RateWindow {
  #starts: number[] = [];
  #oldest = 0;
  /** The window's own time never runs backwards: it is the clock's plus `#skew`. */
  #time = -Infinity;
  #skew = 0;
  #timer: { due: number; stop: Stop } | undefined;

  constructor(
    readonly limit: number,
    readonly per: number,
    private readonly clock: Clock,
    private readonly onOpen: () => void,
  ) {}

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
    const due = wait > 0 && wanted ? this.#time + wait : undefined;
    if (due !== this.#timer?.due) {
      this.#timer?.stop();
      this.#timer =
        due === undefined ? undefined : { due, stop: this.clock.after(wait, () => this.#ring(due)) };
    }
    return wait === 0;
  }

  charge(): void {
    const now = this.#now();
    const starts = this.#starts;
    while (this.#oldest < starts.length && (starts[this.#oldest] as number) + this.per <= now) this.#oldest++;
    starts.push(now);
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

  #timeLeft(index: number): number {
    return Math.max(0, (this.#starts[index] as number) + this.per - this.#now());
  }

  #ring(due: number): void {
    this.#timer = undefined;
    if (due - this.#now() > STEP_BACK) this.#time = due;
    this.onOpen();
  }

  #now(): number {
    const now = this.clock.now() + this.#skew;
    if (now < this.#time) this.#skew += this.#time - now;
    else this.#time = now;
    return this.#time;
  }
}
