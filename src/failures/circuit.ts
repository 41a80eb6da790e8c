// The algorithm of a `Breaker`. It sees only when attempts begin and how they end, and knows no queue and no clock.

/** `failureRate` is a share of this many attempts. */
const RECENT = 20;

/** A probe that has been due for longer than this leaves the breaker with old news. */
export const STALE_AFTER = 60_000;

/** When the patience ends, tasks wait this long for the last probe, or for one delay if that is longer. */
const LAST_PROBE_WAIT = 30_000;

export interface CircuitTerms {
  readonly after: number;
  readonly failureRate: number | undefined;
  readonly patience: number;
  /** The wait before each probe of an outage, counted from 1. */
  delayBefore(probe: number): number;
}

interface Closed {
  readonly is: 'closed';
  /** The failures in a row that have counted. */
  failures: number;
  /** The number of the latest attempt to have begun when the latest of those failed. */
  waveEnd: number;
  /** For each of the latest attempts to end, whether it has failed. */
  readonly recent: boolean[];
}

interface Open {
  readonly is: 'open';
  /** The success of an attempt up to this number closes nothing. */
  readonly provenAfter: number;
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
  /** Tasks wait until one more probe, which is due `at` that time, has failed. Undefined while they fail at once. */
  lastProbe: { readonly at: number; readonly leastWait: number } | undefined;
}

const closed = (): Closed => ({ is: 'closed', failures: 0, waveEnd: 0, recent: [] });

/**
 *     closed --(too many failures)--> open --(delay)--> a probe --(a success)--> closed
 *                                      ^                   |
 *                                      +--(fails, or is still silent after the next delay)
 */
export class Circuit {
  #state: Closed | Open = closed();
  #attempts = 0;

  constructor(private readonly terms: CircuitTerms) {}

  get isOpen(): boolean {
    return this.#state.is === 'open';
  }

  /** When the next probe is due. `Infinity` while the circuit is closed. */
  get probeAt(): number {
    return this.#state.is === 'open' ? this.#state.probeAt : Infinity;
  }

  /** From when on a failed attempt is not retried. */
  get patienceEnd(): number {
    return this.#state.is === 'open' ? (this.#state.lastProbe?.at ?? -Infinity) : Infinity;
  }

  /** From when on the tasks that would wait fail, if the last probe stays silent. */
  get waitingEnd(): number {
    const state = this.#state;
    if (state.is === 'closed' || !state.lastProbe) return this.patienceEnd;
    return state.lastProbe.at + Math.max(state.delay, state.lastProbe.leastWait);
  }

  stateAt(now: number): 'closed' | 'open' | 'probing' {
    const state = this.#state;
    return state.is === 'open' && (state.probes.size > 0 || now >= state.probeAt) ? 'probing' : state.is;
  }

  /** Returns the attempt's number. If a probe is due, the attempt is that probe. */
  begin(now: number): number {
    const state = this.#state;
    const attempt = ++this.#attempts;
    if (state.is === 'closed' || now < state.probeAt) return attempt;
    if (!state.isVoid) state.delay = this.terms.delayBefore(++state.delays);
    state.probes.add(attempt);
    state.latest = attempt;
    state.isVoid = false;
    state.probeAt = Math.min(now + state.delay, now < this.patienceEnd ? this.patienceEnd : Infinity);
    return attempt;
  }

  succeed(attempt: number, now: number): void {
    const state = this.#state;
    if (state.is === 'closed') {
      state.failures = state.waveEnd = 0;
      this.#noteOutcome(state, false, now);
    } else if (attempt > state.provenAfter) {
      this.#state = closed();
    }
  }

  /** With `isCertain`, this one failure opens the circuit. */
  fail(attempt: number, now: number, isCertain = false): void {
    const state = this.#state;
    if (state.is === 'open') {
      state.probes.delete(attempt);
      if (attempt !== state.latest) return;
      state.isVoid = false;
      state.probeAt = Math.min(now + state.delay, now < this.waitingEnd ? this.patienceEnd : Infinity);
      return;
    }
    if (attempt > state.waveEnd) {
      state.failures++;
      state.waveEnd = this.#attempts;
    }
    if (state.failures >= this.terms.after || isCertain) this.#open(now, 0);
    else this.#noteOutcome(state, true, now);
  }

  /** The attempt has ended, and says nothing about the other side. If it was the probe, another may go at once. */
  drop(attempt: number, now: number): void {
    const state = this.#state;
    if (state.is === 'closed' || !state.probes.delete(attempt) || attempt !== state.latest) return;
    state.isVoid = true;
    state.probeAt = now;
  }

  /** The last probe has failed. Call this before `fail`. */
  giveUp(): void {
    if (this.#state.is === 'open') this.#state.lastProbe = undefined;
  }

  /** A task has come. If all that the circuit knows is old, tasks wait for one more probe. */
  distrustOldNews(now: number): void {
    const state = this.#state;
    if (state.is === 'closed' || now < this.waitingEnd || now <= state.probeAt + STALE_AFTER) return;
    state.probeAt = now;
    state.lastProbe = { at: now, leastWait: 0 };
  }

  #noteOutcome({ recent }: Closed, isFailure: boolean, now: number): void {
    const { failureRate } = this.terms;
    if (failureRate === undefined) return;
    if (recent.push(isFailure) > RECENT) recent.shift();
    // Some of the attempts that are under way will succeed, as some have all along.
    if (recent.length === RECENT && recent.filter(Boolean).length / RECENT >= failureRate)
      this.#open(now, this.#attempts);
  }

  #open(now: number, provenAfter: number): void {
    const { patience } = this.terms;
    const delay = this.terms.delayBefore(1);
    const lastProbe = patience > 0 ? { at: now + patience, leastWait: LAST_PROBE_WAIT } : undefined;
    this.#state = {
      is: 'open',
      provenAfter,
      probeAt: Math.min(now + delay, lastProbe?.at ?? Infinity),
      delays: 1,
      delay,
      latest: undefined,
      isVoid: false,
      probes: new Set(),
      lastProbe,
    };
  }
}
