// How servers meter, and what they say of it. They go by `Date.now()`, so they serve in fake time and in real.
import type { Limiter } from '../../docs/examples/chat/server.js';
import { Bucket } from '../../docs/examples/support/bucket.js';

export { openAiLimiter, type Limiter } from '../../docs/examples/chat/server.js';

type Dialect = (state: {
  limit: number;
  per: number;
  remaining: number;
  resetAt: number;
}) => Record<string, unknown>;

const secondsTo = (time: number) => Math.ceil((time - Date.now()) / 1000);
const three = (prefix: string, limit: number, remaining: number, reset: number) => ({
  [`${prefix}-Limit`]: limit,
  [`${prefix}-Remaining`]: remaining,
  [`${prefix}-Reset`]: reset,
});

export const DIALECTS = {
  'IETF draft 8': ({ limit, per, remaining, resetAt }) => ({
    RateLimit: `"default";r=${remaining};t=${secondsTo(resetAt)}`,
    'RateLimit-Policy': `"default";q=${limit};w=${per / 1000}`,
  }),
  'IETF draft 7': ({ limit, remaining, resetAt }) => ({
    RateLimit: `limit=${limit}, remaining=${remaining}, reset=${secondsTo(resetAt)}`,
  }),
  'IETF draft 6': ({ limit, remaining, resetAt }) => three('RateLimit', limit, remaining, secondsTo(resetAt)),
  'seconds from now': ({ limit, remaining, resetAt }) =>
    three('X-RateLimit', limit, remaining, secondsTo(resetAt)),
  'seconds since 1970': ({ limit, remaining, resetAt }) =>
    three('X-RateLimit', limit, remaining, Math.ceil(resetAt / 1000)),
  'milliseconds since 1970': ({ limit, remaining, resetAt }) =>
    three('X-RateLimit', limit, remaining, Math.ceil(resetAt)),
} satisfies Record<string, Dialect>;

function verdict(ok: boolean, retryAt: number, headers: Record<string, unknown>): ReturnType<Limiter> {
  const all = Object.entries({ ...headers, ...(!ok && { 'Retry-After': secondsTo(retryAt) }) });
  return { ok, headers: Object.fromEntries(all.map(([name, value]) => [name, String(value)])) };
}

const window =
  (startOf: (now: number, per: number) => number) =>
  (limit: number, per: number, dialect: Dialect): Limiter => {
    let [used, resetAt] = [0, 0];
    return () => {
      if (Date.now() >= resetAt) [used, resetAt] = [0, startOf(Date.now(), per) + per];
      const remaining = Math.max(0, limit - ++used);
      return verdict(used <= limit, resetAt, dialect({ limit, per, remaining, resetAt }));
    };
  };

export const KINDS = {
  'a window from the first request': window((now) => now),
  "a window from the first request's second": window((now) => now - (now % 1000)),
  'a window by the clock': window((now, per) => now - (now % per)),
  'a sliding window': (limit, per, dialect) => {
    let log: number[] = [];
    return () => {
      log = log.filter((time) => time + per > Date.now());
      const ok = log.length < limit;
      if (ok) log.push(Date.now());
      const resetAt = log[0]! + per;
      return verdict(ok, resetAt, dialect({ limit, per, remaining: limit - log.length, resetAt }));
    };
  },
  'a bucket': (limit, per, dialect) => {
    const bucket = new Bucket(limit, per);
    return () => {
      const wait = bucket.waitFor(1);
      if (wait === 0) bucket.take(1);
      const state = { remaining: Math.max(0, Math.floor(bucket.level)), resetAt: Date.now() + bucket.fullIn };
      return verdict(wait === 0, Date.now() + wait, dialect({ limit, per, ...state }));
    };
  },
} satisfies Record<string, (limit: number, per: number, dialect: Dialect) => Limiter>;

/** GitHub's headers, on a window that ends at a whole second. It refuses with no `Retry-After`. */
export function gitHubLimiter(limit: number, per: number): Limiter {
  const limiter = KINDS["a window from the first request's second"](
    limit,
    per,
    DIALECTS['seconds since 1970'],
  );
  return (tokens) => {
    const { ok, headers } = limiter(tokens);
    const { 'Retry-After': _, ...rest } = headers;
    return { ok, headers: { ...rest, 'X-RateLimit-Resource': 'core' } };
  };
}

/** Buckets as Anthropic tells of them: tokens to the nearest thousand, and times cut to whole seconds. */
export function anthropicLimiter(plan: { requests: number; tokens: number; per: number }): Limiter {
  const [requests, tokens] = [new Bucket(plan.requests, plan.per), new Bucket(plan.tokens, plan.per)];
  const headersOf = (unit: string, bucket: Bucket, remaining: number) => ({
    [`anthropic-ratelimit-${unit}-limit`]: bucket.limit,
    [`anthropic-ratelimit-${unit}-remaining`]: Math.max(0, remaining),
    [`anthropic-ratelimit-${unit}-reset`]: new Date(Date.now() + bucket.fullIn)
      .toISOString()
      .replace(/\.\d+/, ''),
  });
  return (amount) => {
    const wait = Math.max(requests.waitFor(1), tokens.waitFor(amount));
    if (wait === 0) for (const bucket of [requests, tokens]) bucket.take(bucket === tokens ? amount : 1);
    return verdict(wait === 0, Date.now() + wait, {
      ...headersOf('requests', requests, Math.floor(requests.level)),
      ...headersOf('output-tokens', tokens, Math.round(tokens.level / 1000) * 1000),
    });
  };
}

/** The three plain headers, with any values, sense or not. */
export const left = (remaining: unknown, reset: unknown, limit: unknown = 10) => ({
  'X-RateLimit-Limit': String(limit),
  'X-RateLimit-Remaining': String(remaining),
  'X-RateLimit-Reset': String(reset),
});
