import type { Cost } from '../engine/meter.js';
import { UNITS } from '../requests/limits/dialects.js';
import { LearnedQuota, type QuotaFacts } from '../requests/limits/learned-quota.js';
import type { Ending, OwnCounts, SharedLimits } from '../requests/limits/sharing.js';
import type { Permits } from './permits.js';
import { LONGEST_LIFE } from './settings.js';

/** One message to the part of the script in `learned-script.ts`. */
export interface LearnedRequest {
  /** Redis may get a message twice, or after a newer one. */
  readonly number: number;
  readonly units: readonly string[];
  /** What the process has under way, with the permits that it has in hand. */
  readonly underWay: readonly number[];
  readonly endings: readonly (Ending & { readonly number: number; readonly age: number })[];
}

export interface LearnedReply {
  readonly step: number;
  /** How many quotas Redis knows of. */
  readonly quotas: number;
  /** The quota for which Redis has refused a permit. */
  readonly inTheWay?: {
    readonly name: string;
    readonly unit: string;
    readonly limit: number;
    readonly resetIn: number;
  };
}

/** The quotas that servers' headers have told any process of. Redis counts them, and this keeps Redis informed. */
export class LearnedQuotas implements SharedLimits {
  step = 0;
  /** What Redis has not confirmed yet, oldest first. */
  #endings: (Ending & { readonly number: number; readonly at: number })[] = [];
  #lastNumber = 0;
  /** Whether Redis knew of no quota at its last answer, and so has granted permits with no regard to any. */
  #isBlind = true;
  /** Whether Redis counts something as under way for this process. */
  #isCounted = false;
  /** The quota that was last in the way. Another process may be the only one that has heard of it. */
  #lastInTheWay: { readonly name: string; readonly view: LearnedQuota; facts: QuotaFacts } | undefined;
  /** When Redis first refused a permit for a learned quota, since this process's last request ended. */
  #waitsSince: number | undefined;

  /** `onNews` is told whether the permits in hand may have become too many. */
  constructor(
    private readonly own: OwnCounts,
    private readonly permits: Permits,
    private readonly onNews: (isTighter: boolean) => void,
    private readonly isInTheWay: () => boolean,
  ) {}

  get quotaInTheWay(): LearnedQuota | undefined {
    return this.isInTheWay() ? this.#lastInTheWay?.view : undefined;
  }

  get hasNews(): boolean {
    return this.#endings.length > 0;
  }

  get wantsExchange(): boolean {
    return this.hasNews || (this.#isCounted && !this.#underWay().some(Boolean));
  }

  /** False if this process has heard of a quota that Redis's permits do not allow for yet. */
  get allowsPermits(): boolean {
    return !this.#isBlind || !this.#endings.some(({ answer }) => answer?.readings.length);
  }

  roomFor(cost: Cost | undefined): number[] {
    return this.own.roomFor(cost);
  }

  hasWaited(ms: number): boolean {
    return this.#waitsSince !== undefined && performance.now() - this.#waitsSince >= ms;
  }

  tell({ answer, ...ending }: Ending): void {
    this.#waitsSince = undefined;
    const finite = answer && {
      readings: answer.readings,
      longestWait: Math.min(answer.longestWait, LONGEST_LIFE),
      maxDelay: Math.min(answer.maxDelay, LONGEST_LIFE),
    };
    this.#endings.push({
      ...ending,
      ...(finite && { answer: finite }),
      number: ++this.#lastNumber,
      at: performance.now(),
    });
    this.onNews(!this.allowsPermits);
  }

  request(): LearnedRequest {
    const now = performance.now();
    return {
      number: ++this.#lastNumber,
      units: UNITS,
      underWay: this.#underWay(),
      endings: this.#endings.map(({ at, ...ending }) => ({ ...ending, age: Math.floor(now - at) })),
    };
  }

  /** Call this before the permits of the same reply are received. */
  accept(request: LearnedRequest, { step, quotas, inTheWay }: LearnedReply, granted: number): void {
    if (inTheWay) this.#noteInTheWay(inTheWay);
    this.#endings = this.#endings.filter(({ number }) => number > request.number);
    this.#isCounted = granted > 0 || request.underWay.some(Boolean);
    if (this.#isBlind && quotas > 0) this.permits.giveBack();
    this.step = step;
    this.#isBlind = quotas === 0;
  }

  /** The name is in use with other settings, so this process has nothing to tell. */
  forgetNews(): void {
    this.#endings = [];
    this.#isCounted = false;
  }

  #noteInTheWay({ name, unit, limit, resetIn }: NonNullable<LearnedReply['inTheWay']>): void {
    this.#waitsSince ??= performance.now();
    const known = this.#lastInTheWay?.name === name ? this.#lastInTheWay : undefined;
    const facts = { unit, limit, per: Math.max(resetIn, known?.facts.per ?? 0), available: 0 };
    if (known) {
      known.facts = facts;
      return;
    }
    const entry = { name, facts, view: new LearnedQuota((): QuotaFacts => entry.facts) };
    this.#lastInTheWay = entry;
  }

  #underWay(): number[] {
    const { ready, need } = this.permits;
    return this.own.underWay().map((amount, index) => amount + ready.length * (need.room[index] ?? 0));
  }
}
