import { beforeEach, expect, it } from 'vitest';
import { ConcurrentQueue, KeyedQueues } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import { perSecond, serve } from '../overload/servers.js';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { fakeApi, later, noJitter, reply, URL, type Answer } from './fake-api.js';
import { DIALECTS, KINDS } from './limiters.js';

const warnings = useFakeTime();
beforeEach(() => void noJitter());

/** Each path is a tenant, with a queue of its own under one fair pool. */
function tenants(answer: Answer, concurrency: number, options?: QueuedFetchOptions) {
  const api = fakeApi(answer, {}, { concurrency, fair: true });
  const queues = new KeyedQueues((label: string) => new ConcurrentQueue({ label, target: api.queue }));
  const fetch = queuedFetch(({ url }) => queues.get(url.slice(URL.length)), {
    scope: api.queue,
    ...options,
    fetch: api.server,
  });
  const status = (tenant: unknown) => fetch(URL + tenant).then(({ status }) => status);
  const batch = () => after(3_600_000, ...Array.from({ length: 1000 }, (_, index) => status(index % 200)));
  return { ...api, queues, status, batch };
}

it.each([
  [8, 0],
  [64, 14],
])(
  'keeps 200 tenants to one key: at concurrency %i, the %i of the first wave are refused',
  async (concurrency, wave) => {
    const limiter = KINDS['a window from the first request'](50, 2000, DIALECTS['IETF draft 8']);
    let refused = 0;
    const api = tenants(async () => {
      await sleep(20);
      const { ok, headers } = limiter(1);
      refused += Number(!ok);
      return later(ok ? 80 : 20, reply(ok ? 200 : 429, headers));
    }, concurrency);
    expect([new Set(await api.batch()), refused, warnings]).toEqual([new Set([200]), wave, []]);
    expect(Number(api.log.at(-1)!.split('@')[1])).toBeLessThan((19 * 2000) / 0.9);
  },
);

it('has one pace for all tenants', async () => {
  const server = serve(perSecond(20, 5, 0), 1);
  expect(new Set(await tenants(server.fetch, 64).batch())).toEqual(new Set([200]));
  expect(server.refused).toBeLessThan(2 * 64 + 150);
});

it("holds all tenants for one tenant's refusal", async () => {
  const api = tenants(
    (_, { path, nth }) => later(10, reply(path === 'a' && nth === 1 ? 429 : 200, { 'Retry-After': '2' })),
    8,
  );
  await after(20, api.status('a'));
  await after(3000, api.status('b'));
  expect(api.log).toEqual(['a@0', 'a@2010', 'b@2020']);
});

it('holds all tenants for one refresh, whose own request passes', async () => {
  let token = 'old';
  const api = tenants(({ headers }) => later(10, reply(headers.get('token') === 'old' ? 401 : 200)), 8, {
    origins: () => true,
    authorize: ({ headers }) => headers.set('token', token),
    refresh: (fetch) => fetch(`${URL}token`).then(() => (token = 'new')),
  });
  await after(15, api.status('a'));
  expect(await after(100, api.status('b'))).toEqual([200]);
  expect(api.log).toEqual(['a@0', 'token@10', 'a@20', 'b@20']);
});

it('takes a cost in the units of headers', async () => {
  expect(await after(0, tenants(() => reply(200), 8, { task: { cost: { tokens: 5 } } }).status('a'))).toEqual(
    [200],
  );
});

it("falls back to the request's own queue if that has been moved away", async () => {
  const api = tenants((_, { nth }) => reply(nth === 1 ? 429 : 200), 8);
  const answer = api.status('a');
  api.queues.get('a').setTarget(undefined);
  await after(100);
  expect([api.queue.isSuspended, api.queues.get('a').isSuspended]).toEqual([false, true]);
  expect(await after(1000, answer)).toEqual([200]);
});

it('refuses a scope that is no queue, or is not above the request', async () => {
  const [own, scope] = ['own', 'other'].map((label) => new ConcurrentQueue({ label }));
  const message = 'queuedFetch: "scope" must be the queue "own" or a target above it, but is "other".';
  expect(() => queuedFetch(own!, { scope: 'pool' as never })).toThrow(
    '"scope" must be a queue or a view of one, but is "pool".',
  );
  expect(() => queuedFetch(own!, { scope })).toThrow(message);
  await expect(queuedFetch(() => own!, { scope })(URL)).rejects.toThrow(message);
});
