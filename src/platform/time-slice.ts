import { runtime } from './globals.js';
import { timersAreFake } from './time.js';

const SLICE = 5;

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
  /** What the closing callback was scheduled with. If a test has swapped that since, it may never come. */
  #scheduledWith: unknown;
  #waiters: (() => void)[] = [];
  /** Counts the slices, so that a caller can tell when a new one has opened. */
  serial = 0;

  /** Whether the queues have used up the slice. */
  isSpent(now: number): boolean {
    if (this.#idleSince !== undefined) this.#idle += now - this.#idleSince;
    this.#idleSince = undefined;
    return this.hasLasted(now, this.#idle);
  }

  /** Whether the slice is over by the wall clock, less `idle`. */
  hasLasted(now: number, idle = 0): boolean {
    if (this.#openedAt === undefined) return this.#open(now);
    if (Math.abs(now - this.#openedAt - idle) < SLICE || timersAreFake()) return false;
    return this.#scheduledWith === runtime.setImmediate || this.#open(now);
  }

  /** The time from here to the next start is the program's own, and does not delay that start. */
  pause(now: number): void {
    this.#idleSince ??= now;
  }

  /** Calls back when the event loop has had its turn. Only while a slice is open. */
  afterTurn(callback: () => void): void {
    this.#waiters.push(callback);
  }

  #open(now: number): false {
    if (timersAreFake()) return false;
    this.serial++;
    this.#openedAt = now;
    this.#idle = 0;
    this.#idleSince = undefined;
    this.#scheduledWith = runtime.setImmediate;
    // In the root zone, or every slice would cost an Angular program a round of change detection.
    if (runtime.Zone) runtime.Zone.root.run(onNextTurn, undefined, [this.#close]);
    else onNextTurn(this.#close);
    return false;
  }

  readonly #close = (): void => {
    this.#openedAt = undefined;
    for (const waiter of this.#waiters.splice(0)) waiter();
  };
}

function onNextTurn(callback: () => void): void {
  if (runtime.setImmediate) {
    runtime.setImmediate(callback);
  } else if (runtime.MessageChannel) {
    // Browsers delay nested timeouts by 4 ms, and by a second in a hidden tab. A message is not delayed.
    const { port1, port2 } = new runtime.MessageChannel();
    port1.onmessage = () => {
      port1.close();
      callback();
    };
    port2.postMessage(0);
  } else {
    setTimeout(callback);
  }
}
