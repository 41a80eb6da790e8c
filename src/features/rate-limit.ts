import { anything, check, checkOptions, numberRule, wholeNumber } from '../common/check.js';
import { budgetOf } from '../engine/budget.js';
import { RateWindow } from '../engine/rate-window.js';
import { Feature } from '../tasks/feature.js';

const aPeriod = /* @__PURE__ */ numberRule(
  'a finite number of milliseconds above 0',
  (value) => value > 0 && value < Infinity,
);

/** Gives a queue the option `rateLimit`. A `Quota` does not need it. */
export const rateLimits: Feature = /* @__PURE__ */ new Feature('rateLimits', {
  install(queue, { rateLimit }: { rateLimit?: { limit: number; per: number } }) {
    if (!rateLimit) return;
    const { limit, per } = rateLimit;
    checkOptions(queue.title, rateLimit, { limit: anything, per: anything }, 'rateLimit');
    check(queue.title, 'rateLimit.limit', limit, wholeNumber(1));
    check(queue.title, 'rateLimit.per', per, aPeriod);
    const budget = budgetOf(queue);
    const terms = {
      unit: undefined,
      title: 'the rate window',
      limit,
      per,
      capacity: limit,
      countsFromEnd: false,
    };
    budget.meters.push(new RateWindow(terms, budget));
  },
});
