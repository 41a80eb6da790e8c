import { aDuration, checkOptions, numberRule, type Rule } from '../common/check.js';

export interface BackoffOptions {
  /** The delay before the first retry. Default 1,000. */
  base?: number | undefined;
  /** The longest delay. Default 30,000. */
  max?: number | undefined;
  /** The share of each delay, from 0 to 1, that chance may take off it. `true` is 1. Default 0. */
  jitter?: number | boolean | undefined;
}

const aShare = /* @__PURE__ */ numberRule(
  'a number from 0 to 1, true or false',
  (value) => value >= 0 && value <= 1,
);
const aJitter: Rule = (value) => (typeof value === 'boolean' ? undefined : aShare(value));

export const doubling = (attempt: number, base = 1000, max = 30_000): number =>
  base && Math.min(max, base * 2 ** (attempt - 1));

/**
 * A `retry.delay` that doubles with each attempt.
 *
 * @example
 * queue.run(load, { retry: { delay: backoff({ base: 200, max: 5000, jitter: 0.5 }) } });
 */
export function backoff(options?: BackoffOptions): (error: unknown, attempt: number) => number {
  checkOptions('backoff', options, { base: aDuration, max: aDuration, jitter: aJitter });
  const { base, max, jitter = 0 } = options ?? {};
  return (_, attempt) => doubling(attempt, base, max) * (1 - Number(jitter) * Math.random());
}
