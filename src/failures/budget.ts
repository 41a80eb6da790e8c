import type { Excuse } from './facts.js';

/** What a retry rule, or the verdict on a response, allows. */
export interface RetryTerms {
  /** Failures of one kind share a count. */
  readonly kind: unknown;
  readonly count: number;
  /** The user has set a request's `retries`, which a pace never exceeds. */
  readonly isCountFirm?: boolean;
  /** The user has set a request's `maxDelay`, which bounds the backoff of a free retry too. */
  readonly longestBackoff?: number | undefined;
  /** The failure is retried only if that is free, whatever is left of the count. */
  readonly mustBeFree?: boolean;
  /** The task passes a hold, and is retried all the same. That hold lasts for as long. */
  readonly isRetriedInHold?: boolean;
}

/** A pace adds retries up to this many attempts. Those that an outage has cost do not count. */
const MOST_ATTEMPTS = 20;

/** A task that fails in outage after outage, while others succeed in between, is their cause. It has to end some time. */
const MOST_OUTAGES = 3;

/**
 * Counts one task's failures, and the retries that they have used up.
 *
 * A failure uses up a retry unless one of its excuses holds. That may show only later: an outage looks like any failure
 * until the breaker opens. So the latest failure's excuses are looked at anew each time, until the next failure comes.
 */
export class RetryBudget {
  /** How many failures a pace has excused. */
  paced = 0;
  #attempts = 0;
  #outages = 0;
  readonly #failures = new Map<unknown, number>();
  /** The retries that are used up for good, by kind. */
  readonly #paid = new Map<unknown, number>();
  #latest: { readonly kind: unknown; readonly excuses: readonly Excuse[] } | undefined;

  /** How many failures of a kind have been retried, free or not. */
  failures(kind: unknown): number {
    return this.#failures.get(kind) ?? 0;
  }

  /** How many retries of a kind are used up. */
  used(kind: unknown): number {
    const latest = this.#latest;
    const owesLatest = !!latest && latest.kind === kind && !this.#anyHolds(latest.excuses);
    return (this.#paid.get(kind) ?? 0) + Number(owesLatest);
  }

  isFree(excuses: readonly Excuse[]): boolean {
    return this.#anyHolds(excuses) || this.#repeatsLatest(excuses);
  }

  /** Whether one more failure may be retried. */
  allows({ kind, count, mustBeFree }: RetryTerms, excuses: readonly Excuse[]): boolean {
    const isLastAttempt =
      this.paced > 0 && this.#attempts + 1 >= MOST_ATTEMPTS && this.failures(kind) >= count;
    if (count === 0 || (isLastAttempt && !isOutage(excuses))) return false;
    return this.isFree(excuses) || (!mustBeFree && this.used(kind) < count);
  }

  /** A failure is being retried. */
  record(kind: unknown, excuses: readonly Excuse[]): void {
    const latest = this.#latest;
    if (latest && !this.#repeatsLatest(excuses)) {
      this.#paid.set(latest.kind, this.used(latest.kind));
      if (isOutage(latest.excuses)) this.#outages++;
    }
    this.#latest = { kind, excuses };
    this.#failures.set(kind, this.failures(kind) + 1);
    if (!isOutage(excuses)) this.#attempts++;
    if (isPaced(excuses)) this.paced++;
  }

  /** The task has got through, so the count of a kind begins anew. */
  reset(kind: unknown): void {
    this.#paid.delete(kind);
    this.#failures.delete(kind);
    if (this.#latest?.kind === kind) this.#latest = undefined;
    this.paced = this.#attempts = 0;
  }

  #anyHolds(excuses: readonly Excuse[]): boolean {
    return isOutage(excuses) ? this.#outages < MOST_OUTAGES : isPaced(excuses);
  }

  #repeatsLatest(excuses: readonly Excuse[]): boolean {
    // Or a pace, whose excuse stays the same, would make all of a task's outages one.
    const own = isOutage(excuses) ? excuses.filter(({ by }) => by === 'breaker') : excuses;
    return own.some((excuse) => this.#latest?.excuses.includes(excuse));
  }
}

const isOutage = (excuses: readonly Excuse[]): boolean =>
  excuses.some(({ by, holds }) => by === 'breaker' && holds);

/** Whether a pace excuses the failure, and no outage explains it. */
export const isPaced = (excuses: readonly Excuse[]): boolean =>
  !isOutage(excuses) && excuses.some(({ by, holds }) => by === 'pace' && holds);
