import type { Stop } from '../engine/clock.js';
import type { SchedulerClock } from './scheduler-clock.js';

/**
 * A timer that a whole queue waits for. It may be lost with the fake timers that it was set on, so setting it again
 * later adds a spare. The first one stays: if the time stands still, replacing it would put it off for ever.
 */
export class Alarm {
  #due: number | undefined;
  #ms = 0;
  #stopFirst: Stop | undefined;
  #stopSpare: Stop | undefined;
  /** A timer was set in this microtask, so no test can have dropped it yet. */
  #isFresh = false;

  constructor(
    private readonly clock: SchedulerClock,
    private readonly onRing: (due: number) => void,
    private readonly keepsAlive = true,
  ) {}

  get isSet(): boolean {
    return this.#due !== undefined;
  }

  /** Rings once, at `due`, which is `ms` from now. */
  set(due: number, ms: number): void {
    if (due !== this.#due) {
      this.clear();
      this.#due = due;
      this.#ms = ms;
      this.#stopFirst = this.#start(due, ms);
    } else if (!this.#isFresh) {
      this.#stopSpare?.();
      this.#stopSpare = this.#start(due, ms);
    }
  }

  /** Something new depends on the alarm, whose `due` is a reading of the clock. Adds a spare for the time that is left. */
  renew(): void {
    const { clock } = this;
    if (this.#due === undefined) return;
    const left = clock.hasOnlyTimers ? this.#ms : this.#due - clock.now() + clock.resolution;
    this.set(this.#due, Math.max(0, Math.min(this.#ms, left)));
  }

  clear(): void {
    if (this.#due === undefined) return;
    this.#stopFirst?.();
    this.#stopSpare?.();
    this.#due = this.#stopFirst = this.#stopSpare = undefined;
  }

  #start(due: number, ms: number): Stop {
    if (!this.#isFresh) void Promise.resolve().then(() => (this.#isFresh = false));
    this.#isFresh = true;
    return this.clock.alarm(
      ms,
      () => {
        this.clear();
        this.onRing(due);
      },
      this.keepsAlive,
    );
  }
}
