import { noop } from 'rxjs';
import type { Slice, SliceClock } from '../time-slice.js';
import { keepRequest } from './heartbeat.js';
import type { Inbox } from './inbox.js';
import { lastingTimer } from './alarms.js';

const STEPS = 1000;
const STEPS_TO_START = 10;

/** A slice of so many steps, since a deployed Worker's clock stands still while it computes. */
export class CountedSlice implements Slice {
  readonly isFedByLoop = false;
  readonly pause = noop;
  readonly claim = noop;
  #steps = 0;
  #isClosing = false;
  readonly #waiters: (() => void)[] = [];

  constructor(private readonly clock: SliceClock) {}

  get used(): number {
    return this.#steps / STEPS;
  }

  isSpent(): boolean {
    return this.hasLasted();
  }

  /** Counts a step. */
  hasLasted(): boolean {
    if (++this.#steps < STEPS || !this.clock.isReal) return false;
    // The timer may be another request's, so this one has to be kept going until it fires.
    if (this.#isClosing) this.afterTurn(keepRequest({ contendsFor: noop }));
    else this.#closeSoon();
    return this.#isClosing;
  }

  afterTurn(callback: () => void): void {
    this.#waiters.push(callback);
  }

  /**
   * Calls `drain` in the request of `inbox`. It gets a few steps though the slice is spent by then, or other work that
   * spends every slice would starve it. So that those steps cannot lead to ever more, a spent slice posts nothing.
   */
  drainIn(inbox: Inbox, drain: () => void): void {
    const post = (): void =>
      inbox.post(() => {
        if (this.#isClosing) this.#steps = STEPS - STEPS_TO_START;
        drain();
      });
    if (this.#isClosing) this.afterTurn(post);
    else post();
  }

  #closeSoon(): void {
    try {
      lastingTimer(0, () => this.#close());
      this.#isClosing = true;
    } catch {
      // No timer may be set while the Worker loads.
      this.#close();
    }
  }

  #close(): void {
    this.#steps = 0;
    this.#isClosing = false;
    for (const waiter of this.#waiters.splice(0)) waiter();
  }
}
