// The algorithm of a `Breaker`. It sees only when attempts begin and how they end, and knows no queue and no clock.

interface Closed {
  readonly is: 'closed';
  /** The failures in a row that have counted. */
  failures: number;
  /** The number of the latest attempt to have begun when the latest of those failed. */
  waveEnd: number;
}

interface Open {
  readonly is: 'open';
  readonly since: number;
  /** When the next attempt may begin, as a probe. */
  probeAt: number;
  /** How many delays there have been, and how long the latest is. */
  delays: number;
  delay: number;
  /** The number of the latest probe. */
  latest: number | undefined;
  /** The latest probe has ended and shown nothing, so the next one takes its place and its delay. */
  isVoid: boolean;
  /** The numbers of the probes that are under way. */
  readonly probes: Set<number>;
}

const closed = (): Closed => ({ is: 'closed', failures: 0, waveEnd: 0 });

/**
 *     closed --(so many failures in a row)--> open --(delay)--> a probe --(any success)--> closed
 *                                              ^                   |
 *                                              +--(fails, or is still silent after the next delay)
 */
export class Circuit {
  #state: Closed | Open = closed();
  #attempts = 0;

  /** `delayBefore` gives the wait before each probe of an outage, counted from 1. */
  constructor(
    private readonly after: number,
    private readonly delayBefore: (probe: number) => number,
  ) {}

  get state(): 'closed' | 'open' | 'probing' {
    const state = this.#state;
    return state.is === 'open' && state.probes.size > 0 ? 'probing' : state.is;
  }

  /** When it opened, and when the next probe is due. Undefined while it is closed. */
  get outage(): { readonly since: number; readonly probeAt: number } | undefined {
    return this.#state.is === 'open' ? this.#state : undefined;
  }

  /** Returns the attempt's number. If a probe is due, the attempt is that probe. */
  begin(now: number): number {
    const state = this.#state;
    const attempt = ++this.#attempts;
    if (state.is === 'closed' || now < state.probeAt) return attempt;
    if (!state.isVoid) state.delay = this.delayBefore(++state.delays);
    state.probes.add(attempt);
    state.latest = attempt;
    state.isVoid = false;
    state.probeAt = now + state.delay;
    return attempt;
  }

  succeed(): void {
    if (this.#state.is === 'open' || this.#state.failures > 0) this.#state = closed();
  }

  /** With `isCertain`, this one failure opens the circuit. */
  fail(attempt: number, now: number, isCertain = false): void {
    const state = this.#state;
    if (state.is === 'open') {
      state.probes.delete(attempt);
      if (attempt === state.latest) {
        state.isVoid = false;
        state.probeAt = now + state.delay;
      }
      return;
    }
    if (attempt > state.waveEnd) {
      state.failures++;
      state.waveEnd = this.#attempts;
    }
    if (state.failures < this.after && !isCertain) return;
    const delay = this.delayBefore(1);
    const probing = { latest: undefined, isVoid: false, probes: new Set<number>() };
    this.#state = { is: 'open', since: now, probeAt: now + delay, delays: 1, delay, ...probing };
  }

  /** The attempt has ended, and says nothing about the other side. If it was the probe, another may go at once. */
  drop(attempt: number, now: number): void {
    const state = this.#state;
    if (state.is === 'closed' || !state.probes.delete(attempt) || attempt !== state.latest) return;
    state.isVoid = true;
    state.probeAt = now;
  }
}
