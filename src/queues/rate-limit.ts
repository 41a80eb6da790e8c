import { anything, check, checkOptions, numberRule, wholeNumber } from '../common/check.js';
import { titleOf } from '../common/quota-title.js';
import type { Terms } from '../engine/allowance.js';
import type { Meter } from '../engine/meter.js';
import { RateWindow } from '../engine/rate-window.js';
import { announceThrottling } from '../features/throttling.js';
import type { DeclaredQuota } from '../sync/quota.js';
import { budgetOf } from '../tasks/budget-of.js';
import { Feature } from '../tasks/feature.js';
import type { QueueCore } from './queue-core.js';

const aPeriod = /* @__PURE__ */ numberRule(
  'a finite number of milliseconds above 0',
  (value) => value > 0 && value < Infinity,
);

/** The quota of starts that the option `rateLimit` makes. Nobody can change it, so it has none of `Quota`'s code for that. */
export class RateLimit implements DeclaredQuota {
  readonly unit = undefined;
  readonly terms: Terms;
  /** A `RedisQueue` sets this, since other processes spend the limit too. */
  isSpentElsewhere = (): boolean => false;
  readonly #window: RateWindow;

  constructor(queue: QueueCore, limit: number, per: number) {
    const budget = budgetOf(queue);
    const title = titleOf({ limit, per });
    this.terms = { unit: undefined, title, limit, per, capacity: limit, countsFromEnd: false };
    this.#window = new RateWindow(this.terms, budget);
    budget.meters.push(this.#window);
    announceThrottling(queue, this);
  }

  get limit(): number {
    return this.terms.limit;
  }

  get per(): number {
    return this.terms.per;
  }

  get title(): string {
    return this.terms.title;
  }

  get available(): number {
    return this.isSpentElsewhere() ? 0 : Math.max(0, this.#window.available());
  }

  quotaInTheWay(meter: Meter | undefined): this | undefined {
    const isInTheWay = meter ? meter === this.#window : this.isSpentElsewhere();
    return isInTheWay ? this : undefined;
  }
}

/** Gives a queue the option `rateLimit`, which is short for one `Quota` of starts. */
export const rateLimits: Feature = /* @__PURE__ */ new Feature('rateLimits', {
  install(queue: QueueCore, { rateLimit }: { rateLimit?: { limit: number; per: number } }) {
    if (!rateLimit) return;
    const { limit, per } = rateLimit;
    checkOptions(queue.title, rateLimit, { limit: anything, per: anything }, 'rateLimit');
    check(queue.title, 'rateLimit.limit', limit, wholeNumber(1));
    check(queue.title, 'rateLimit.per', per, aPeriod);
    queue.addQuota(new RateLimit(queue, limit, per));
  },
});
