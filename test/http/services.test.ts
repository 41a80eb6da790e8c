// What the large services send, in the shapes that their documentation gives.
import { beforeEach, describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import {
  endlessBody,
  fakeApi,
  firstThenOk,
  json,
  later,
  noJitter,
  openBody,
  post,
  reply,
  URL,
} from './fake-api.js';

useFakeTime();
beforeEach(() => void noJitter());

const JSON_TYPE = { 'Content-Type': 'application/json' };
const SECONDARY = { message: 'You have exceeded a secondary rate limit. Please wait a few minutes.' };
const QUOTA_LEFT = {
  'X-RateLimit-Limit': '5000',
  'X-RateLimit-Remaining': '4000',
  'X-RateLimit-Reset': '3000',
};
const NO_CREDIT = { error: { type: 'insufficient_quota', code: 'insufficient_quota' } };
const retryInfo = (retryDelay: string) => ({
  '@type': 'type.googleapis.com/google.rpc.RetryInfo',
  retryDelay,
});
const spendCap = (error_code: string) => ({ error: { type: 'rate_limit_error', details: { error_code } } });
const quotaFailure = (quotaId: string) => ({
  error: {
    details: [
      { '@type': 'type.googleapis.com/google.rpc.QuotaFailure', violations: [{ quotaId }] },
      retryInfo('3s'),
    ],
  },
});
const tokenLimit = (message: string) => ({ error: { type: 'tokens', code: 'rate_limit_exceeded', message } });
const reason = (reason: string) => ({ error: { errors: [{ domain: 'usageLimits', reason }] } });

it.each<[string, () => Response, number]>([
  ["Anthropic's 529", () => reply(529), 500],
  ['a 400 with x-should-retry', () => reply(400, { 'x-should-retry': 'true' }), 500],
  ['a 409 with Stripe-Should-Retry', () => reply(409, { 'Stripe-Should-Retry': 'true' }), 500],
  ["GitHub's secondary limit", () => json(403, SECONDARY, QUOTA_LEFT), 60_000],
  ['the same as a 429', () => json(429, SECONDARY), 60_000],
  ['the same with a wait', () => json(403, SECONDARY, { ...QUOTA_LEFT, 'Retry-After': '7' }), 7000],
  ["Google's rateLimitExceeded", () => json(403, reason('rateLimitExceeded')), 500],
  ["Google's userRateLimitExceeded", () => json(403, reason('userRateLimitExceeded')), 500],
  ["Google's retryDelay", () => json(429, { error: { details: [retryInfo('45.8s')] } }), 45_800],
  [
    'the same after other details',
    () => json(429, { error: { details: [{}, null, retryInfo('3s')] } }),
    3000,
  ],
  ['the same from a streaming method', () => json(429, [{ error: { details: [retryInfo('3s')] } }]), 3000],
  ["Google's quota for a minute", () => json(429, quotaFailure('GenerateRequestsPerMinutePerProject')), 3000],
  ["Anthropic's ramp limit", () => json(429, spendCap('ramp_limit_exceeded')), 500],
  ["OpenAI's spent tokens", () => json(429, tokenLimit('Rate limit reached for a model')), 500],
  ["Azure's x-ms-retry-after-ms", () => reply(429, { 'x-ms-retry-after-ms': '8000' }), 8000],
  ["a spent quota in the IETF's draft 12", () => reply(429, { RateLimit: '"default";a=0;w=5' }), 5000],
  [
    "the same, with its policy's window",
    () => reply(429, { RateLimit: 'burst;a=0', 'RateLimit-Policy': '"Burst";q=10;w=7' }),
    7000,
  ],
  ['JSON that is not labelled', () => reply(403, {}, JSON.stringify(reason('rateLimitExceeded'))), 500],
])('a POST is retried after %s', async (_, first, wait) => {
  const api = fakeApi(firstThenOk(first));
  expect(await after(120_000, api.status('a', post))).toEqual([200]);
  expect(api.log).toEqual(['a@0', `a@${wait}`]);
});

it.each<[string, () => Response]>([
  ['a 429 with x-should-retry: false', () => json(429, {}, { 'x-should-retry': 'false' })],
  ['a 500 with Stripe-Should-Retry: false', () => json(500, {}, { 'Stripe-Should-Retry': 'false' })],
  ["OpenAI's request that never fits", () => json(429, tokenLimit('Request too large for a model'))],
  ["Anthropic's spend cap", () => json(429, spendCap('enforced_spend_limit_reached'))],
  ["Anthropic's cap of a contract", () => json(429, spendCap('contract_spend_limit_reached'))],
  [
    "Google's daily quota",
    () => json(429, quotaFailure('GenerateRequestsPerDayPerProjectPerModel-FreeTier')),
  ],
  [
    'the same in an ErrorInfo',
    () => json(429, { error: { details: [{ metadata: { quota_limit: 'defaultPerDayPerProject' } }] } }),
  ],
  ["OpenAI's insufficient_quota", () => json(429, NO_CREDIT)],
  ["Google's dailyLimitExceeded", () => json(403, reason('dailyLimitExceeded'))],
  ['a retryDelay of more than maxDelay', () => json(429, { error: { details: [retryInfo('3600s')] } })],
  ['a 403 that only forbids', () => json(403, { message: 'Forbidden' }, QUOTA_LEFT)],
])('each of 50 callers gets %s at once, whole', async (_, answer) => {
  const api = fakeApi(() => later(10, answer()), {}, { concurrency: 5 });
  const texts = Array.from({ length: 50 }, async () => (await api.fetch(URL)).text());
  expect(await after(100, ...texts)).toEqual(Array(50).fill(await answer().text()));
  expect(api.log).toHaveLength(50);
});

it("GitHub's secondary limit holds the queue, and none of 50 calls is lost", async () => {
  const liftedAt = Date.now() + 50_000;
  const answer = () => later(10, Date.now() < liftedAt ? json(403, SECONDARY, QUOTA_LEFT) : reply(200));
  const api = fakeApi(answer, {}, { concurrency: 5 });
  const statuses = api.many(50);
  await after(60_000);
  expect(api.log).toHaveLength(5);
  expect(await after(1000, ...statuses)).toEqual(Array(50).fill(200));
});

describe('the body of a 403 or a 429', () => {
  it('is waited for, and no other request leaves while a 429 is being read', async () => {
    const body = openBody();
    const api = fakeApi((_, { path, nth }) =>
      path === 'a' && nth === 1 ? reply(429, JSON_TYPE, body.stream) : reply(200),
    );
    const a = api.status('a');
    await after(10);
    const b = api.status('b');
    await after(290);
    body.write(JSON.stringify({ error: { details: [retryInfo('2s')] } }));
    body.end();
    expect(await after(5000, a, b)).toEqual([200, 200]);
    expect(api.log).toEqual(['a@0', 'a@2000', 'b@2000']);
  });

  it('is waited for a second at most, and stays whole for the caller', async () => {
    const body = openBody();
    const api = fakeApi(() => reply(403, JSON_TYPE, body.stream));
    body.write('{"message":');
    const response = api.fetch(URL);
    expect(await after(999, response)).toEqual(['pending']);
    await after(1);
    body.write('"late"}');
    body.end();
    expect(await (await response).json()).toEqual({ message: 'late' });
  });

  it('is not read to its end if it is large', async () => {
    const api = fakeApi(() => reply(403, JSON_TYPE, endlessBody().stream));
    expect(await after(0, api.status('a'))).toEqual([403]);
  });

  it('may break off, and the status then decides', async () => {
    const broken = () => new ReadableStream({ pull: (controller) => controller.error(new TypeError('cut')) });
    const api = fakeApi(firstThenOk(() => reply(429, JSON_TYPE, broken())));
    expect(await after(500, api.status('a'))).toEqual([200]);
  });
});

it("keeps to the quota of the IETF's draft 12", async () => {
  const api: ReturnType<typeof fakeApi> = fakeApi(
    () => reply(200, { RateLimit: `"default";a=${4 - ((api.log.length - 1) % 5)};w=5` }),
    {},
    { concurrency: 1 },
  );
  await after(6000, ...api.statuses('abcdef'));
  expect(api.log).toEqual(['a@0', 'b@0', 'c@0', 'd@0', 'e@0', 'f@5000']);
});

it('judges a 429 whose body is endless empty chunks without that body', async () => {
  const api = fakeApi(firstThenOk(() => reply(429, JSON_TYPE, endlessBody(0).stream)));
  expect(await after(1500, api.status('a'))).toEqual([200]);
});

it('passes over empty chunks in a body', async () => {
  const body = openBody();
  for (const text of ['', 'a', '', '', 'b', '']) body.write(text);
  body.end();
  const { fetch } = fakeApi(() => reply(200, {}, body.stream));
  expect(
    await after(
      0,
      fetch(URL).then((response) => response.text()),
    ),
  ).toEqual(['ab']);
});
