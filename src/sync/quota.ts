import {
  aboveZero,
  aFiniteNumber,
  anything,
  check,
  checkOptions,
  numberRule,
  oneOf,
  rule,
  show,
} from '../common/check.js';
import { titleOf } from '../common/quota-title.js';
import type { Allowance, Terms } from '../engine/allowance.js';
import { Bucket } from '../engine/bucket.js';
import type { Meter } from '../engine/meter.js';
import { RateWindow } from '../engine/rate-window.js';
import { Remainder } from '../engine/remainder.js';
import { DearestFirst, mustFit } from '../features/cost.js';
import { announceThrottling } from '../features/throttling.js';
import { budgetOf } from '../tasks/budget-of.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** The options that a quota takes with either kind of `refill`. */
export interface QuotaSettings {
  /** How much may be spent in `per`. */
  limit: number;
  /** Milliseconds. */
  per: number;
  /** The entry of a task's `cost` to count. A task without that entry costs nothing here. With no unit, the quota counts starts. */
  unit?: string | undefined;
  /**
   * `'start'` (default), or `'end'`: nothing comes back before the attempt has ended. Then no latency can make a
   * server see more than the limit.
   */
  countFrom?: 'start' | 'end' | undefined;
}

export type QuotaOptions = QuotaSettings &
  (
    | {
        /**
         * `'window'` (default): what is spent comes back `per` later. `'continuous'`: a bucket that begins full, and gains
         * `limit / per` each millisecond.
         */
        refill?: 'window' | 'continuous' | undefined;
        burst?: undefined;
      }
    | {
        refill: 'continuous';
        /** The size of the bucket. Default: `limit`, whatever that is set to. */
        burst?: number | undefined;
      }
  );

/**
 * What an event shows of a quota. That is one of the queue's own `Quota`s, its `rateLimit`, or a quota that was learned from a
 * server's headers. The last two have only these fields.
 */
export interface ReadonlyQuota {
  /** The entry of a task's `cost` that the quota counts. Undefined if the quota counts starts. */
  readonly unit: string | undefined;
  /** How much may be spent in `per`. */
  readonly limit: number;
  /** Milliseconds. For a learned quota, the longest time to a reset that the server has named. */
  readonly per: number;
  /** What could be spent now. */
  readonly available: number;
  /** @internal As in "waits for ...". */
  readonly title: string;
}

/** A quota that a queue's options declare: a `Quota`, or the `rateLimit`. */
export interface DeclaredQuota extends ReadonlyQuota {
  readonly terms: Terms;
}

/** What the other side says is left of a quota. */
export interface QuotaReport {
  /** How much more may be spent. Less than 0 counts as 0. */
  remaining: number;
  /** For how many milliseconds from now that holds. Less than 0 counts as 0. */
  resetIn: number;
}

/** Where a quota is counted for several processes. The reports go there, since any process's may replace them. */
export interface SharedCount {
  available(): number;
  isInTheWay(): boolean;
  report(report: QuotaReport): void;
}

/**
 * So much in so long: tokens, points, bytes or starts. It belongs to the one queue that has it in `quotas`. To share
 * it, target that queue.
 *
 * @example
 * const tokens = new Quota({ unit: 'tokens', limit: 30_000, per: 60_000, refill: 'continuous' });
 * const llm = new ConcurrentQueue({ quotas: [tokens] });
 * await llm.run(({ signal }) => ask('Why is the sky blue?', signal), { cost: { tokens: 1200 } });
 */
export class Quota implements ReadonlyQuota {
  /** The entry of a task's `cost` that this quota counts. Undefined if the quota counts starts. */
  readonly unit: string | undefined;
  /** The milliseconds in which `limit` may be spent. */
  readonly per: number;
  /** @internal */
  readonly isBucket: boolean;
  /** @internal */
  shared: SharedCount | undefined = undefined;
  readonly #burst: number | undefined;
  readonly #terms: { -readonly [Name in keyof Terms]: Terms[Name] };
  #home: { queue: TaskQueue; allowance: Allowance; remainder: Remainder } | undefined;
  #earlyReport: QuotaReport | undefined;
  /** Kept only from the first time that the limit is lowered. */
  #tasks: DearestFirst | undefined;

  constructor(options: QuotaOptions) {
    checkOptions('Quota', options ?? null, RULES);
    const { unit, limit, per, refill, burst, countFrom } = options;
    check('Quota', 'per', per, aboveZero);
    this.isBucket = refill === 'continuous';
    if (burst !== undefined && !this.isBucket)
      throw new TypeError(`Quota: "burst" is ${show(burst)}, but only refill: 'continuous' has a bucket.`);
    this.unit = unit;
    this.per = per;
    this.#burst = burst;
    if (burst !== undefined) check('Quota', 'burst', burst, unit === undefined ? oneStart : aboveZero);
    this.#terms = { unit, per, countsFromEnd: countFrom === 'end', ...this.#termsFor(limit) };
  }

  /**
   * How much may be spent in `per`. When it is set, what has been spent stays counted, and waiting tasks that can no
   * longer fit fail with a `RangeError`. On a `RedisQueue`, setting it throws a `TypeError`.
   */
  get limit(): number {
    return this.#terms.limit;
  }

  set limit(limit: number) {
    if (this.shared) {
      throw new TypeError(
        `${this.#where}: a quota's "limit" cannot be set to ${show(limit)}, because all processes must agree on it. ` +
          'Use report(), or a quota on a queue that targets this one.',
      );
    }
    const terms = this.#termsFor(limit);
    const isLower = terms.capacity < this.#terms.capacity;
    // Up to now, a bucket has filled at the old rate.
    this.#home?.allowance.available();
    Object.assign(this.#terms, terms);
    const queue = this.#home?.queue;
    queue?.budget?.amended();
    if (queue && isLower && this.unit !== undefined)
      (this.#tasks ??= new DearestFirst(queue, this.unit)).failAbove(terms.capacity);
  }

  /** What could be spent now. On a `RedisQueue` it goes by Redis's last answer, and reading it asks for a new one. */
  get available(): number {
    const home = this.#home;
    const own = home ? home.allowance.available() : this.#terms.capacity;
    const reported = home ? (this.shared ?? home.remainder).available() : this.#earlyReport?.remaining;
    return Math.max(0, Math.min(own, reported ?? Infinity));
  }

  /**
   * The other side's word: for the next `resetIn`, at most `remaining` more is spent. It never loosens the quota's own
   * limit, and a newer report replaces it. Before the quota has a queue it has no clock, and `resetIn` waits for one.
   */
  report(report: QuotaReport): void {
    checkOptions(this.#where, report ?? null, { remaining: anything, resetIn: anything }, 'report');
    check(this.#where, 'report.remaining', report.remaining, aFiniteNumber);
    check(this.#where, 'report.resetIn', report.resetIn, aFiniteNumber);
    const remaining = Math.max(0, report.remaining);
    const resetIn = Math.max(0, report.resetIn);
    if (!this.#home) {
      this.#earlyReport = { remaining, resetIn };
      return;
    }
    if (this.shared) this.shared.report({ remaining, resetIn });
    else this.#home.remainder.report(remaining, resetIn);
    this.#home.queue.budget?.amended();
  }

  /** @internal */
  get title(): string {
    return this.#terms.title;
  }

  /** @internal */
  get terms(): Terms {
    return this.#terms;
  }

  /** @internal Throws if this quota, at `index` in the `quotas` of `queue`, has a queue already or is listed twice. */
  checkIsFree(queue: TaskQueue, index: number, quotas: readonly Quota[]): void {
    const owner = quotas.indexOf(this) < index ? queue : this.#home?.queue;
    if (!owner) return;
    throw new TypeError(
      `${queue.title}: "quotas[${index}]" belongs to "${owner.label}" already. To share a Quota, target its queue.`,
    );
  }

  /** @internal */
  attach(queue: TaskQueue): void {
    const budget = budgetOf(queue);
    const allowance = new (this.isBucket ? Bucket : RateWindow)(this.#terms, budget);
    const remainder = new Remainder(allowance, budget.time);
    budget.meters.push(allowance, remainder);
    this.#home = { queue, allowance, remainder };
    queue.costHooks = mustFit;
    announceThrottling(queue, this);
    if (this.#earlyReport) this.report(this.#earlyReport);
  }

  /** @internal From now on `count` has the last word. */
  share(count: SharedCount): void {
    this.shared = count;
    this.#home?.remainder.report(0, 0);
    if (this.#earlyReport) this.report(this.#earlyReport);
  }

  /** @internal */
  quotaInTheWay(meter: Meter | undefined): this | undefined {
    const isInTheWay = meter
      ? meter === this.#home?.allowance || meter === this.#home?.remainder
      : this.shared?.isInTheWay();
    return isInTheWay ? this : undefined;
  }

  get #where(): string {
    return this.#home?.queue.title ?? 'Quota';
  }

  #termsFor(limit: number): Pick<Terms, 'limit' | 'capacity' | 'title'> {
    const { unit, per } = this;
    const mustHoldAStart = unit === undefined && this.#burst === undefined;
    check(this.#where, 'limit', limit, mustHoldAStart ? oneStart : aboveZero);
    const title = titleOf({ unit, limit, per, burst: this.#burst });
    return { limit, capacity: this.#burst ?? limit, title };
  }
}

const oneStart = /* @__PURE__ */ numberRule(
  'a finite number from 1 up',
  (value) => value >= 1 && value < Infinity,
);

const RULES = /* @__PURE__ */ (() => ({
  limit: anything,
  per: anything,
  unit: rule('a string that is not empty', (value) => typeof value === 'string' && value !== ''),
  refill: oneOf('window', 'continuous'),
  burst: anything,
  countFrom: oneOf('start', 'end'),
}))();
