// https://docs.anthropic.com/en/api/errors
// https://docs.anthropic.com/en/api/rate-limits
import type { Draft, HeaderReader } from '../limits/reading.js';
import { memberAt, type Service } from './service.js';

const OVERLOADED = 529;
/** The 429s that last until the month or the contract does, from `resources/shared.ts` in `@anthropic-ai/sdk`. */
const SPEND_CAPS: unknown[] = ['enforced_spend_limit_reached', 'contract_spend_limit_reached'];

export const anthropic: Service = {
  // From `shouldRetry` in the client of `@anthropic-ai/sdk`.
  retryHeader: 'x-should-retry',
  verdictOf(status, json) {
    if (SPEND_CAPS.includes(memberAt(json, 'error', 'details', 'error_code'))) return { as: 'final' };
    return status === OVERLOADED ? { as: 'refusal' } : undefined;
  },
  quotasIn: (headers) =>
    ['requests', 'tokens', 'input-tokens', 'output-tokens'].map((unit) => quotaIn(headers, unit)),
};

function quotaIn(headers: HeaderReader, unit: string): Draft {
  const prefix = `anthropic-ratelimit-${unit}`;
  const limit = headers.amount(`${prefix}-limit`);
  const remaining = headers.amount(`${prefix}-remaining`);
  const { resetIn, isPoint } = headers.reset(`${prefix}-reset`);
  // Tokens are rounded to the nearest thousand, and times are cut to whole seconds.
  const isRounded = unit !== 'requests' && (remaining ?? NaN) % 1000 === 0;
  return {
    name: `anthropic ${unit}`,
    unit,
    isBucket: limit !== undefined,
    limit,
    remaining,
    // A bucket that has been full for long has a reset in the past.
    resetIn: resetIn && Math.max(0, resetIn),
    isPoint,
    doubt: { amount: isRounded ? 500 : 0, ms: headers.text(`${prefix}-reset`).includes('.') ? 0 : 1000 },
  };
}
