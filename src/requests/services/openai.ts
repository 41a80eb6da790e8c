// https://platform.openai.com/docs/guides/error-codes
// https://platform.openai.com/docs/guides/rate-limits
import { NO_DOUBT, type Draft, type HeaderReader } from '../limits/reading.js';
import { memberAt, type Service } from './service.js';

export const openAi: Service = {
  // From `shouldRetry` in the `openai` package's client.
  retryHeader: 'x-should-retry',

  verdictOf(_, json) {
    const [code, type, message] = ['code', 'type', 'message'].map((name) => memberAt(json, 'error', name));
    // The `code` may be a finer one, such as which limit was met.
    const isOutOfCredit = code === 'insufficient_quota' || type === 'insufficient_quota';
    // The request alone is more than a whole quota. Only the message tells this from a quota that is spent for now.
    const neverFits = typeof message === 'string' && message.startsWith('Request too large');
    return isOutOfCredit || neverFits ? { as: 'final' } : undefined;
  },

  // Some services that offer OpenAI's API spell the prefix with one more hyphen.
  quotasIn: (headers) =>
    ['x-ratelimit', 'x-rate-limit'].flatMap((prefix) =>
      ['requests', 'tokens', 'project-tokens'].map((name) => quotaIn(headers, prefix, name)),
    ),
};

function quotaIn(headers: HeaderReader, prefix: string, name: string): Draft {
  const limit = headers.amount(`${prefix}-limit-${name}`);
  return {
    name: `openai ${prefix} ${name}`,
    unit: name.replace('project-', ''),
    isBucket: limit !== undefined,
    limit,
    remaining: headers.amount(`${prefix}-remaining-${name}`),
    ...headers.reset(`${prefix}-reset-${name}`),
    doubt: NO_DOUBT,
  };
}
