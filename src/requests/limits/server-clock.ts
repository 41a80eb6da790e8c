/** A `Date` that is off by more than this is no matter of rounding, or of servers whose clocks differ a little. */
const FAR = 5000;

/**
 * The time on a server, by its `Date` headers. They are cut to whole seconds and arrive late, so each says only that
 * the server's clock is at least so far. The furthest of them is kept: a reset is then never taken to be early.
 */
export class ServerClock {
  /** By how much the server's clock is ahead of ours: at least, and by the latest answer at most. */
  #ahead: number | undefined;
  #aheadAtMost = Infinity;

  timeAt(now: number): number {
    return now + (this.#ahead ?? 0);
  }

  /** A request that left at `sentAt` has come back `now`, with this `date` if it had one. */
  learn(date: number | undefined, sentAt: number, now: number): void {
    if (date === undefined) return;
    const least = date - now;
    const most = date + 1000 - sentAt;
    // If the date contradicts what is known, one of the clocks has been set.
    this.#ahead = this.#ahead === undefined || this.#ahead > most ? least : Math.max(this.#ahead, least);
    this.#aheadAtMost = most;
  }

  /** Whether `date` is far older than one that was heard before. If our clock agrees with it, that one was wrong. */
  isLongPast(date: number | undefined, sentAt: number): boolean {
    if (date === undefined || this.#ahead === undefined) return false;
    return date + FAR < sentAt + this.#ahead && Math.abs(date - sentAt) > FAR;
  }

  /** Whether `date` is far newer than the dates that were heard before. */
  isFarAhead(date: number | undefined, now: number): boolean {
    return date !== undefined && date - FAR > now + this.#aheadAtMost;
  }
}
