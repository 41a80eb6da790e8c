import { LONGEST_SILENCE } from '../../failures/turns.js';

/** A crawler meets new origins without end. */
const MOST_ORIGINS = 256;

/** An origin that has just died gets this many 503s heard while others succeed: too few to slow a queue. */
const MOST_UNANSWERED = 2;

interface Origin {
  succeededAt: number;
  /** How many requests to any origin had succeeded by then. */
  successes: number;
  /** Its 503s since then. */
  failures: number;
}

/** Tells an origin that is overloaded from one that is dead. Both answer with a bare 503, but only the first succeeds too. */
export class Origins {
  /** The origins that have succeeded, the one that did so longest ago first. */
  readonly #origins = new Map<string, Origin>();
  #successes = 0;

  succeed(name: string, now: number): void {
    this.#origins.delete(name);
    if (this.#origins.size === MOST_ORIGINS)
      this.#origins.delete(this.#origins.keys().next().value as string);
    this.#origins.set(name, { succeededAt: now, successes: ++this.#successes, failures: 0 });
  }

  /** Takes note of a bare 503, and says whether the origin also succeeds. */
  isOverloaded(name: string, now: number): boolean {
    const origin = this.#origins.get(name);
    if (!origin || now - origin.succeededAt >= LONGEST_SILENCE) return false;
    return ++origin.failures <= MOST_UNANSWERED || origin.successes === this.#successes;
  }
}
