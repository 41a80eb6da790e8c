import { isWorkerd } from './globals.js';
import { onLaterTurn, onNextTurn } from './next-turn.js';

const SLICE = 5;

export interface SliceClock {
  /** A test's time has no slices. */
  readonly isReal: boolean;
}

export type Slice = Pick<TimeSlice, keyof TimeSlice>;

/**
 * The time that the queues of one clock have had since the event loop last turned. A slice opens at the first
 * start, and a callback on the event loop closes it. So it spans any number of microtasks, which is where a
 * backlog of promises spends its time.
 */
export class TimeSlice {
  #openedAt: number | undefined;
  /** Time in this slice during which the queues had nothing to do. */
  #idle = 0;
  #idleSince: number | undefined;
  #waiters: (() => void)[] = [];
  /** Counts the slices, so that a caller can tell when a new one has opened. */
  serial = 0;

  constructor(private readonly clock: SliceClock) {}

  /** Whether the queues have used up the slice. */
  isSpent(now: number): boolean {
    if (this.#idleSince !== undefined) this.#idle += now - this.#idleSince;
    this.#idleSince = undefined;
    return this.hasLasted(now, this.#idle);
  }

  /** Whether the slice is over by the wall clock, less `idle`. */
  hasLasted(now: number, idle = 0): boolean {
    if (this.#openedAt === undefined) return this.#open(now);
    return Math.abs(now - this.#openedAt - idle) >= SLICE && this.clock.isReal;
  }

  /** The time from here to the next start is the program's own, and does not delay that start. */
  pause(now: number): void {
    this.#idleSince ??= now;
  }

  /** Calls back when the event loop has had its turn. Only while a slice is open. */
  afterTurn(callback: () => void): void {
    if (this.#waiters.push(callback) > 1) return;
    // The callback that closes the slice may have gone to fake timers that nobody will ever advance.
    const { serial } = this;
    onLaterTurn(
      () => this.#isOpen(serial),
      () => this.#close(serial),
    );
  }

  #open(now: number): false {
    // On Cloudflare Workers the callback that closes the slice would be lost with its request.
    if (!this.clock.isReal || isWorkerd) return false;
    const serial = ++this.serial;
    this.#openedAt = now;
    this.#idle = 0;
    this.#idleSince = undefined;
    onNextTurn(() => this.#close(serial));
    return false;
  }

  #isOpen(serial: number): boolean {
    return serial === this.serial && this.#openedAt !== undefined;
  }

  #close(serial: number): void {
    if (!this.#isOpen(serial)) return;
    this.#openedAt = undefined;
    for (const waiter of this.#waiters.splice(0)) waiter();
  }
}
