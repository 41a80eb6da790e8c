// Each queue has a client of its own, so to Redis it is another process.
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import type { RedisQueueOptions } from 'rx-dispatch/redis';
import { expect, it } from 'vitest';
import { anthropicLimiter, DIALECTS, KINDS, openAiLimiter, type Limiter } from '../http/limiters.js';
import { useDeployment } from './support/deployment.js';
import { sleep, until } from './support/fixture.js';

const redis = useDeployment();
const KEY = 'rx-dispatch:v1:{api}:learned:v1';

/** A process whose requests go to a child of its queue. A call's argument is its tokens. */
function processWith(
  answer: (tokens: number) => Response | Promise<Response>,
  options?: QueuedFetchOptions,
  limits?: Partial<RedisQueueOptions>,
) {
  const queue = redis.queue({ concurrency: 4, ...limits });
  const server = async ({ url }: Request) => answer(Number(url.split('/')[3]));
  const fetch = queuedFetch(new ConcurrentQueue({ target: queue }), {
    scope: queue,
    ...options,
    fetch: server,
  });
  return { queue, call: (tokens = 1) => fetch(`http://api.test/${tokens}`).then(({ status }) => status) };
}

const left = (remaining: number, seconds: number) => async () =>
  new Response(null, { headers: { RateLimit: `"a \\"b\\"";r=${remaining};t=${seconds}` } });
const known = async () => JSON.parse((await redis.admin.get(KEY))!).quotas;

/** Three processes share `sizes` between them. Returns how many calls were refused. */
async function refusalsBy(limiter: Limiter, sizes: number[], unit?: string) {
  let [arrivals, refused] = [0, 0];
  async function answer(tokens: number) {
    await sleep((++arrivals * 7) % 20);
    const { ok, headers } = limiter(tokens);
    refused += Number(!ok);
    await sleep((arrivals * 13) % 30);
    return new Response(null, {
      status: ok ? 200 : 429,
      headers: { ...headers, Date: new Date().toUTCString() },
    });
  }
  const task = ({ url }: Request) => (unit ? { cost: { [unit]: Number(url.split('/')[3]) } } : undefined);
  const processes = [0, 1, 2].map(() => processWith(answer, { task }));
  const statuses = await Promise.all(sizes.map((tokens, index) => processes[index % 3]!.call(tokens)));
  expect(new Set(statuses)).toEqual(new Set([200]));
  return refused;
}

it.each(Object.entries(KINDS))('three processes are not refused by %s', async (_, kind) => {
  expect(await refusalsBy(kind(12, 1000, DIALECTS['IETF draft 8']), Array(30).fill(1))).toBe(0);
});

it.each([
  ["OpenAI's", openAiLimiter, 'tokens'],
  ["OpenAI's, with no cost given", openAiLimiter, undefined],
  ["Anthropic's", anthropicLimiter, 'output-tokens'],
])('nor by buckets of tokens: %s', async (_, limiterOf, unit) => {
  const sizes = Array.from({ length: 45 }, (_, index) => 20 + ((index * 197) % 581));
  expect(await refusalsBy(limiterOf({ requests: 60, tokens: 8000, per: 2000 }), sizes, unit)).toBe(0);
});

it('a Retry-After to a request on a child holds the other processes', async () => {
  const refuse = () => new Response('no', { status: 429, headers: { 'Retry-After': '30' } });
  const [first, second] = [processWith(refuse, { retries: 0 }), redis.queue({ concurrency: 4 })];
  expect(await first.call()).toBe(429);
  await until(() => expect(second.run(() => 'ran', { maxWait: 300 })).rejects.toThrow('did not start'));
  first.queue.cancelAll();
});

it('a process that has heard nothing itself waits for the reset, and says so', async () => {
  const [first, second] = [processWith(left(0, 1)), processWith(left(9, 1))];
  await first.call();
  const heardAt = Date.now();
  await until(async () => expect(await known()).toHaveLength(1));
  const waiting = second.call();
  await until(() =>
    expect(second.queue.describe()).toMatch(
      /waits for the server's quota of "api" on Redis, which opens in \d+ ms/,
    ),
  );
  await waiting;
  expect(Date.now() - heardAt).toBeGreaterThan(990);
});

it('a wrong header holds nobody for longer than maxDelay, and is forgotten when it comes no more', async () => {
  const [first, second] = [processWith(left(0, 3600), { maxDelay: 300 }), processWith(() => new Response())];
  await first.call();
  await until(async () => expect(await known()).toHaveLength(1));
  expect(await Promise.all([1, 2, 3, 4, 5].map(() => second.call()))).toEqual(Array(5).fill(200));
  expect(await known()).toEqual({});
});

it('tasks that make no request spend nothing, and do not each wait as a trial', async () => {
  const { queue, call } = processWith(left(0, 0), { maxDelay: Infinity });
  await call();
  await Promise.all(Array.from({ length: 100 }, () => queue.run(() => sleep(1), { maxWait: 15_000 })));
  expect((await known())[0].notes).toMatchObject([{ level: 0, unreported: 0 }]);
});

it('a request that gets no answer counts as spent', async () => {
  const [first, second] = [
    processWith(left(1, 60)),
    processWith(() => Promise.reject('reset'), { retries: 0 }),
  ];
  await first.call();
  await expect(second.call()).rejects.toBe('reset');
  await expect(first.queue.run(() => {}, { maxWait: 300 })).rejects.toThrow('did not start');
});

it("stores what the manual's version 1 has, under a key that expires", async () => {
  const { queue, call } = processWith(left(7, 1), {}, { lease: 500 });
  await call();
  await queue.close();
  const stored = JSON.parse((await redis.admin.get(KEY))!);
  const time = expect.closeTo(Date.now(), -5.3);
  expect({ ...stored, processes: Object.values(stored.processes) }).toEqual({
    ...{ step: time, letThroughAt: time, maxDelay: 60_000 },
    processes: [{ due: time, heard: expect.any(Number), underWay: [0, 0, 0, 0, 0] }],
    quotas: [
      {
        ...{ name: expect.stringContaining('ietf'), unit: 'requests', isBucket: false, limit: 8 },
        notes: [{ step: time, at: time, level: 7, resetAt: time, unreported: 0 }],
      },
    ],
  });
  await until(async () => expect(await redis.admin.exists(KEY)).toBe(0));
});

it('a process that waits for a quota which only another has heard of is throttled by that quota', async () => {
  const [first, second] = [processWith(left(0, 1)), processWith(left(5, 1))];
  const events: unknown[] = [];
  second.queue.events$.subscribe(
    ({ type, quota }) => quota && events.push([type, quota.unit, quota.available]),
  );
  await first.call();
  await until(async () => expect(await known()).toHaveLength(1));
  await second.call();
  expect(events).toEqual([
    ['throttled', 'requests', 0],
    ['unthrottled', 'requests', 0],
  ]);
});

it('each process fails its backlog once it has asked about a quota that is spent for long', async () => {
  let calls = 0;
  const answer = () =>
    new Response(null, { status: calls++ ? 429 : 200, headers: { RateLimit: '"day";r=0;t=9000' } });
  const [first, second] = [0, 1].map(() => processWith(answer, { maxDelay: 300 }));
  await first!.call();
  await until(async () => expect(await known()).toHaveLength(1));
  const outcomes = await Promise.all(
    [first!, second!].flatMap(({ call }) =>
      Array.from({ length: 50 }, () => call().catch(({ name }) => name)),
    ),
  );
  expect(new Set(outcomes)).toEqual(new Set([429, 'QuotaSpentError']));
  expect(calls).toBeLessThanOrEqual(5);
});
