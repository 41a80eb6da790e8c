/**
 * The time on a server, by its `Date` headers. They are cut to whole seconds and arrive late, so each says only that
 * the server's clock is at least so far. The furthest of them is kept: a reset is then never taken to be early.
 */
export class ServerClock {
  #ahead: number | undefined;

  /** A request that left at `sentAt` has come back `now`, with this `date` if it had one. Returns the server's time. */
  read(date: number | undefined, sentAt: number, now: number): number {
    if (date !== undefined) {
      const [least, most] = [date - now, date + 1000 - sentAt];
      // If it contradicts what is known, one of the clocks has been set.
      this.#ahead = this.#ahead === undefined || this.#ahead > most ? least : Math.max(this.#ahead, least);
    }
    return now + (this.#ahead ?? 0);
  }
}
