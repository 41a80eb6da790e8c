import { expect, it, vi } from 'vitest';
import { Breaker, QuotaSpentError, type ConcurrentQueueOptions } from 'rx-dispatch';
import { queuedFetch, type FetchSettings } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf } from '../support/helpers.js';
import { setUp } from './angular-app.js';
import { fakeApi, json, later, reply, URL } from './fake-api.js';

const warnings = useFakeTime();

const HOUR = 3_600_000;

const MINUTE = 60_000;

/** The first request takes the last of a quota that comes back in six hours, or when `resetAt` is changed to. */
function spentServer(refuse = (headers: Record<string, string>) => reply(429, headers)) {
  let count = 0;
  const server = {
    resetAt: Date.now() + 6 * HOUR,
    answer() {
      if (Date.now() >= server.resetAt) return later(10, reply(200));
      const reset = String(Math.ceil((server.resetAt - Date.now()) / 1000));
      const headers = { 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': reset };
      return later(10, count++ === 0 ? reply(200, headers) : refuse(headers));
    },
  };
  return server;
}

function spentApi(options?: FetchSettings, limits?: ConcurrentQueueOptions, quota = spentServer()) {
  return { quota, ...fakeApi(quota.answer, options, { concurrency: 1, ...limits }) };
}

const tally = (states: unknown[], state: unknown) => states.filter((each) => each === state).length;

it.each<[string, Parameters<typeof spentServer>[0]]>([
  ['a 429', undefined],
  ['a 403', (headers) => reply(403, headers)],
  ['a 429 with a Retry-After', (headers) => reply(429, { ...headers, 'Retry-After': '21000' })],
  ['a 429 that is final', (headers) => json(429, { error: { code: 'insufficient_quota' } }, headers)],
])('fails the calls that wait when one has asked again after a minute, and got %s', async (_, refuse) => {
  const api = spentApi({}, { concurrency: 8 }, spentServer(refuse));
  const calls = api.many(500);
  expect(tally(await after(MINUTE - 1000, ...calls), 'pending')).toBe(492);
  expect(tally(await after(3000, ...calls), 'QuotaSpentError')).toBe(491);
  expect([api.log.length, api.queue.waiting, vi.getTimerCount(), warnings]).toEqual([9, 0, 0, []]);
});

it('says when the quota comes back, and how to wait for that', async () => {
  const api = spentApi();
  const calls = api.many(3);
  await after(2 * MINUTE, ...calls);
  const error = (await errorOf(calls[2]!)) as QuotaSpentError;
  expect(error).toBeInstanceOf(QuotaSpentError);
  expect(Math.abs(error.resetsAt - api.quota.resetAt)).toBeLessThan(2000);
  expect(error.message).toMatch(/^Queue "api": task "GET api.test" was not sent.*21540 s.*raise "maxDelay"/);
});

it('fails later calls at once, but for one each minute, which finds out that the quota is back', async () => {
  const api = spentApi();
  await after(MINUTE + 1000, ...api.many(3));
  expect(await after(0, api.status('a'))).toEqual(['QuotaSpentError']);
  await after(MINUTE);
  expect(await after(10, ...api.statuses('bcd'))).toEqual([429, 'QuotaSpentError', 'QuotaSpentError']);
  api.quota.resetAt = Date.now();
  await after(MINUTE);
  expect(await after(100, ...api.statuses('efg'))).toEqual([200, 200, 200]);
});

it('loses no call to one header that was wrong', async () => {
  const api = spentApi();
  const calls = api.many(100);
  await after(100);
  api.quota.resetAt = Date.now();
  expect(tally(await after(2 * MINUTE, ...calls), 200)).toBe(100);
});

it("leaves the queue's other tasks, and the requests whose maxDelay allows the wait", async () => {
  const api = spentApi();
  const calls = api.many(3);
  const patient = queuedFetch(api.queue, { maxDelay: 24 * HOUR, fetch: api.server });
  const others = [api.queue.run(() => 'ran'), patient(URL).then(({ status }) => status)];
  expect(await after(7 * HOUR, ...calls, ...others)).toEqual([200, 429, 'QuotaSpentError', 'ran', 200]);
});

it.each([3, 0])('is waited out by a breaker with a patience, with %i retries', async (retries) => {
  const api = spentApi({ retries }, { breaker: new Breaker({ patience: 7 * HOUR }) });
  const states = await after(retries ? 7 * HOUR : 10 * MINUTE, ...api.many(100));
  expect([tally(states, 'QuotaSpentError'), states.at(-1)]).toEqual([0, retries ? 200 : 'pending']);
});

it('fails the calls that wait in Angular too', async () => {
  const { get, queue } = setUp(spentServer().answer);
  queue.concurrency = 1;
  expect(await after(2 * MINUTE, get(URL), get(URL), get(URL))).toEqual([
    null,
    'HttpErrorResponse',
    'QuotaSpentError',
  ]);
});

it('is waited for, with no warning, when maxDelay is raised', async () => {
  const states = await after(7 * HOUR, ...spentApi({ maxDelay: 24 * HOUR }).many(1000));
  expect([tally(states, 200), warnings]).toEqual([1000, []]);
});

it('fails the calls early with a maxWait', async () => {
  const states = await after(5000, ...spentApi({ task: { maxWait: 5000 } }).many(1000));
  expect(tally(states, 'pending')).toBe(0);
});
