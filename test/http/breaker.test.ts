import { inspect } from 'node:util';
import { beforeEach, expect, it, vi } from 'vitest';
import { Breaker, type BreakerOptions } from 'rx-dispatch';
import type { QueuedFetchOptions } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, sleep, thrower } from '../support/helpers.js';
import { fakeApi, later, noJitter, openBody, origins, post, reply, URL, type Answer } from './fake-api.js';

const warnings = useFakeTime();
beforeEach(() => void noJitter());

function guarded(answer: Answer, terms?: BreakerOptions, options?: QueuedFetchOptions) {
  const breaker = new Breaker(terms);
  return { breaker, ...fakeApi(answer, options, { concurrency: 2, breaker }) };
}

/** Answers so until `ms` have passed, and then serves. */
function downFor(ms: number, answer: () => Response | Promise<Response>): Answer {
  const until = Date.now() + ms;
  return () => (Date.now() < until ? answer() : reply(200));
}

const patient = { after: 1, patience: 600_000 };

it.each<[string, Answer, string]>([
  ['a 500', () => reply(500), 'open'],
  ['a 429', () => reply(429), 'open'],
  ['a network error', thrower(new TypeError('fetch failed')), 'open'],
  ['a timeout', () => new Promise(() => {}), 'open'],
  ['a 404', () => reply(404), 'closed'],
  ['a 401 with no refresh', () => reply(401), 'closed'],
  ['a 503 that is final', () => reply(503, { 'x-should-retry': 'false' }), 'closed'],
])('after %s to a request that is not retried, it is %s', async (_, answer, state) => {
  const api = guarded(answer, { after: 1 }, { task: { timeout: 50 }, retries: 0 });
  await after(100, api.status('a', post));
  expect(api.breaker.state).toBe(state);
});

it('is closed by a 404, at the headers of its probe', async () => {
  const api = guarded((_, { path }) => (path === 'a' ? reply(500) : reply(404, {}, openBody().stream)), {
    after: 1,
  });
  expect(await after(1000, api.status('a'))).toEqual([500]);
  expect(await after(0, api.status('b'))).toEqual([404]);
  expect([api.breaker.state, api.queue.running]).toEqual(['closed', 1]);
});

it('asks `when` with the status, and lets no URL into its error', async () => {
  const when = vi.fn(({ status }: { status: number }) => status === 0);
  const answer: Answer = ({ url }, { path }) =>
    path === 'a' ? reply(500) : Promise.reject(new TypeError(url));
  const api = guarded(answer, { after: 1, when }, { retries: 0 });
  await after(10, api.status('a'), api.status('SECRET'));
  const [error] = await after(0, errorOf(api.fetch(URL)));
  expect(when.mock.calls.map(([{ status }]) => status).sort()).toEqual([0, 500]);
  expect(error).toMatchObject({ name: 'BreakerOpenError', cause: { status: 0 } });
  expect(inspect(error, { depth: 9, showHidden: true })).not.toContain('SECRET');
});

it('waits out an outage with a retries of 1, and never sends an unsafe request twice', async () => {
  const api = guarded(
    downFor(20_000, () => reply(502)),
    patient,
    { retries: 1 },
  );
  const answers = await after(40_000, api.status('order', post), ...api.statuses('abc'));
  expect([answers, api.log.filter((entry) => entry.startsWith('order'))]).toEqual([
    [502, 200, 200, 200],
    ['order@0'],
  ]);
});

it('keeps a wait that the server names, though its own delay is shorter', async () => {
  const api = guarded(
    downFor(15_000, () => reply(429, { 'Retry-After': '10' })),
    patient,
  );
  expect(await after(30_000, ...api.statuses('abc'))).toEqual([200, 200, 200]);
  expect(api.log.slice(2, 4)).toEqual(['c@10000', 'a@20000']);
});

it('opens at once for a refusal that asks for more than maxDelay', async () => {
  const api = guarded(() => later(10, reply(429, { 'Retry-After': '3600' })));
  expect(await after(10, ...api.statuses('abc'))).toEqual([429, 429, 'BreakerOpenError']);
});

it('with a patience, waits on after such a refusal', async () => {
  const api = guarded(
    downFor(100_000, () => reply(429, { 'Retry-After': '100' })),
    { patience: 600_000 },
  );
  expect(await after(130_000, ...api.statuses('abc'))).toEqual([200, 200, 200]);
  expect(api.log.length).toBeLessThan(15);
});

function withToken(terms: BreakerOptions, refresh: () => unknown = () => {}) {
  const session = { token: 0, accepted: 1, refreshes: 0 };
  const api = guarded(
    ({ headers }, { path }) =>
      later(10, reply(path === 'token' || Number(headers.get('token')) >= session.accepted ? 200 : 401)),
    terms,
    {
      origins,
      authorize: ({ headers }) => headers.set('token', String(session.token)),
      async refresh(fetch) {
        session.refreshes++;
        await sleep(5);
        await fetch(`${URL}token`);
        await refresh();
        session.token++;
      },
    },
  );
  return { ...api, session };
}

it('counts no 401 that a refresh cures, however often the token expires', async () => {
  const api = withToken({ after: 1 });
  for (; api.session.accepted < 4; api.session.accepted++)
    expect(await after(100, ...api.statuses('abc'))).toEqual([200, 200, 200]);
});

it('stops a backlog from trying again and again a refresh that does not help', async () => {
  const api = withToken({});
  api.session.accepted = Infinity;
  const states = await after(500, ...api.many(200));
  expect([states.includes('pending'), states.at(-1), warnings]).toEqual([false, 'BreakerOpenError', []]);
  expect(api.session.refreshes).toBeLessThanOrEqual(6);
});

it('counts each refresh that fails, though the requests of one wave bring them', async () => {
  const refresh = vi.fn(thrower('wrong password'));
  const answer: Answer = (_, { path }) => later(10 + Number(path), reply(401));
  const api = fakeApi(answer, { refresh }, { concurrency: 16, breaker: new Breaker({ after: 2 }) });
  expect((await after(1500, ...api.many(200))).at(-1)).toBe('BreakerOpenError');
  expect(refresh).toHaveBeenCalledTimes(2);
});

it('with a patience, still tries a refresh that keeps failing only three times', async () => {
  const api = withToken({ after: 1, patience: 600_000 }, thrower('wrong password'));
  api.session.accepted = Infinity;
  expect(await after(600_000, ...api.many(200))).toEqual(Array(200).fill('wrong password'));
  expect(api.session.refreshes).toBe(3);
});

it('gets a new token for its probes, so that it closes once the refresh helps again', async () => {
  const api = withToken({ after: 1, delay: 1000 });
  api.session.accepted = 2;
  expect(await after(2000, api.status('a'))).toEqual([401]);
  expect(api.breaker.state).toBe('probing');
  expect(await after(100, api.status('b'))).toEqual([200]);
});
