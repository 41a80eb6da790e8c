import { anything, check, checkOptions, numberRule, wholeNumber } from '../common/check.js';
import { Quota } from '../sync/quota.js';
import { Feature } from '../tasks/feature.js';
import type { QueueCore } from './queue-core.js';

const aPeriod = /* @__PURE__ */ numberRule(
  'a finite number of milliseconds above 0',
  (value) => value > 0 && value < Infinity,
);

/** Gives a queue the option `rateLimit`, which is short for one `Quota` of starts. */
export const rateLimits: Feature = /* @__PURE__ */ new Feature('rateLimits', {
  install(queue: QueueCore, { rateLimit }: { rateLimit?: { limit: number; per: number } }) {
    if (!rateLimit) return;
    const { limit, per } = rateLimit;
    checkOptions(queue.title, rateLimit, { limit: anything, per: anything }, 'rateLimit');
    check(queue.title, 'rateLimit.limit', limit, wholeNumber(1));
    check(queue.title, 'rateLimit.per', per, aPeriod);
    queue.addQuota(new Quota({ limit, per }));
  },
});
