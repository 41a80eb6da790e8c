import { Quota, type QuotaOptions, type ReadonlyQuota, type TaskContext } from 'rx-dispatch';
import { batched } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { useDeployment } from './support/deployment.js';
import { blocker, sleep, until } from './support/fixture.js';

const redis = useDeployment();
const costing = (tokens: number) => ({ cost: { tokens } });
const time = () => performance.now();

/** To Redis, each is a process of its own. */
function replica(options?: Partial<QuotaOptions>) {
  const quota = new Quota({ unit: 'tokens', limit: 100, per: 600_000, ...options } as QuotaOptions);
  return { quota, queue: redis.queue({ quotas: [quota] }) };
}
const pair = (options?: Partial<QuotaOptions>) => [replica(options), replica(options)] as const;
const seesLeft = ({ quota }: { quota: Quota }, tokens: number) =>
  until(() => expect(Math.floor(quota.available)).toBe(tokens));

describe.each(['window', 'continuous'] as const)('a %s quota', (refill) => {
  it("waits for what another process has spent, by Redis's clock", async () => {
    const [a, b] = pair({ refill, per: 600 });
    const first = await a.queue.run(time, costing(100));
    const second = b.queue.run(time, costing(50));
    await until(() => expect(b.queue.describe()).toMatch(/"tokens" quota .* on Redis, which opens in about/));
    expect((await second) - first).toBeGreaterThanOrEqual(refill === 'window' ? 600 : 300);
  });

  it('hands a refund on, and a debt, after the end too', async () => {
    const [a, b] = pair({ refill, per: 6e7 });
    const { setCost } = await a.queue.run((context) => context, costing(100));
    const waiting = b.queue.dispatch(() => 'ran', costing(70));
    await until(() => expect(b.queue.describe()).toContain('on Redis'));
    setCost({ tokens: 20 });
    expect(await waiting.wait()).toBe('ran');
    await seesLeft(b, 10);
    setCost({ tokens: 500 });
    await seesLeft(b, 0);
    expect(await b.queue.run(() => 'free')).toBe('free');
  });

  it('gives nothing back before the end, and counts the real cost from there', async () => {
    const [a, b] = pair({ refill, per: 200, countFrom: 'end' });
    const task = blocker();
    const work = (context: TaskContext) => (context.setCost({ tokens: 100 }), task.work(context));
    const first = a.queue.run(work, costing(1));
    await seesLeft(b, 0);
    const second = b.queue.run(time, costing(100));
    await until(() =>
      expect(b.queue.describe()).toContain('on Redis, which is taken until running tasks end'),
    );
    await sleep(300);
    const endedAt = time();
    task.end();
    await first;
    expect((await second) - endedAt).toBeGreaterThanOrEqual(200);
  });

  it('counts an overrun that is told when its charge has come back', async () => {
    const [a, b] = pair({ refill, per: 300 });
    const { setCost } = await a.queue.run((context) => context, costing(10));
    await sleep(400);
    const toldAt = time();
    setCost({ tokens: 110 });
    await a.queue.close();
    expect((await b.queue.run(time, costing(100))) - toldAt).toBeGreaterThanOrEqual(300);
  });
});

describe("a bucket's refund", () => {
  const charge = ({ queue }: ReturnType<typeof replica>, tokens: number) =>
    queue.run(({ setCost }) => setCost, costing(tokens));

  it('leaves out what has come back, though the bucket has never been full', async () => {
    const [a, b] = pair({ refill: 'continuous', per: 2000 });
    const startedAt = time();
    const setCost = await charge(a, 100);
    await charge(b, 90);
    const spentAt = time();
    await b.queue.close();
    setCost({ tokens: 0 });
    // Without the first charge, the second would have left 10, and another 20 take 400 ms.
    expect(spentAt - startedAt).toBeGreaterThanOrEqual(1800);
    expect((await a.queue.run(time, costing(30))) - spentAt).toBeGreaterThan(300);
  });

  it('reaches through earlier charges, and takes back an overrun', async () => {
    const [a, b] = pair({ refill: 'continuous', per: 6e8 });
    const [first, second] = [await charge(a, 30), await charge(a, 20)];
    await seesLeft(b, 50);
    first({ tokens: 70 });
    await seesLeft(b, 10);
    second({ tokens: 5 });
    await seesLeft(b, 25);
    first({ tokens: 10 });
    await seesLeft(b, 85);
  });

  it('comes after more than `per`, if the burst is large', async () => {
    const [a, b] = pair({ refill: 'continuous', limit: 0.0001, per: 50, burst: 100 });
    const setCost = await charge(a, 100);
    await sleep(150);
    setCost({ tokens: 40 });
    await seesLeft(b, 60);
  });
});

it('keeps to a report from another process, and to a newer one in its place', async () => {
  const [a, b] = pair();
  a.quota.report({ remaining: 30, resetIn: 600_000 });
  expect(a.quota.available).toBe(30);
  await seesLeft(b, 30);
  await b.queue.run(({ setCost }) => setCost({ tokens: 25 }), costing(30));
  await seesLeft(a, 5);

  const events: string[] = [];
  a.queue.events$.subscribe(({ type, quota }) => quota === a.quota && events.push(type));
  const waiting = a.queue.run(() => 'ran', costing(50));
  await until(() => expect(events).toEqual(['throttled']));
  b.quota.report({ remaining: 1e6, resetIn: 600_000 });
  expect([await waiting, events]).toEqual(['ran', ['throttled', 'unthrottled']]);
  await seesLeft(b, 25);
});

it('announces the wait for a rateLimit that another process has spent', async () => {
  const [a, b] = [1, 2].map(() => redis.queue({ rateLimit: { limit: 1, per: 300 } }));
  const heard: { type: string; quota: ReadonlyQuota; available: number }[] = [];
  b!.events$.subscribe(({ type, quota }) => quota && heard.push({ type, quota, available: quota.available }));
  await a!.run(() => {});
  await b!.run(() => {});
  expect(heard.map(({ type }) => type)).toEqual(['throttled', 'unthrottled']);
  const { quota, available } = heard[0]!;
  expect([quota.limit, quota.per, available]).toEqual([1, 300, 0]);
});

it('starts nothing on the permits that it had before its own report', async () => {
  const { quota, queue } = replica({ unit: undefined });
  const starts: number[] = [];
  const work = () => starts.push(time()) === 20 && quota.report({ remaining: 1, resetIn: 300 });
  await Promise.all(Array.from({ length: 30 }, () => queue.run(work)));
  expect(starts[21]! - starts[19]!).toBeGreaterThanOrEqual(299);
});

it('takes a report that came before its queue', async () => {
  const quota = new Quota({ unit: 'tokens', limit: 100, per: 600_000 });
  quota.report({ remaining: 3, resetIn: 600_000 });
  redis.queue({ quotas: [quota] });
  await seesLeft(replica(), 3);
});

it('spends each cost once, whatever the permits were asked for', async () => {
  const [a, b] = pair({ limit: 10_000 });
  const costs = Array.from({ length: 200 }, (_, index) => (index * 7) % 23);
  await Promise.all(costs.map((tokens, index) => (index % 2 ? a : b).queue.run(() => {}, costing(tokens))));
  await seesLeft(replica({ limit: 10_000 }), 10_000 - costs.reduce((sum, each) => sum + each));
});

it('charges a reentrant task', async () => {
  const [a, b] = pair();
  await a.queue.run(() => a.queue.run(() => {}, { ...costing(40), reentrant: true }), costing(10));
  await seesLeft(b, 50);
});

it("does not starve a dear task for another process's cheap ones", async () => {
  const [a, b] = pair({ refill: 'continuous', per: 200 });
  const cheap = Array.from({ length: 100 }, () => a.queue.run(time, costing(10)));
  await cheap[12];
  expect(await b.queue.run(time, costing(100))).toBeLessThan(await cheap[99]!);
});

it('holds every process for a binding delay, after the last attempt too', async () => {
  const [a, b] = redis.pair();
  const failedAt = time();
  const retry = { count: 0, binding: true, delay: 400 };
  await expect(a.run(() => Promise.reject(new Error('429')), { retry })).rejects.toThrow('429');
  await a.close();
  expect((await b.run(time)) - failedAt).toBeGreaterThanOrEqual(399);
});

it('wants the same quotas in every process, in any order', async () => {
  const quotas = (limit: number) => [
    new Quota({ limit: 9, per: 9000 }),
    new Quota({ unit: 'x', limit, per: 9000 }),
  ];
  await redis.queue({ quotas: quotas(5) }).run(() => {});
  await redis.queue({ quotas: quotas(5).reverse() }).run(() => {});
  await expect(redis.queue({ quotas: quotas(6) }).run(() => {})).rejects.toThrow(
    /in use on Redis with .* quotas="x":5\/9000:window:start,starts:9\/9000:window:start, and this/,
  );
  const { quota } = replica();
  expect(() => (quota.limit = 5)).toThrow(/"limit" cannot be set to 5, because all processes must agree/);
  expect(quota.limit).toBe(100);
});

it('charges the whole of a batch that has grown while Redis was being asked', async () => {
  const [a, b] = pair();
  const load = batched(a.queue, (keys: number[]) => keys, { cost: (keys) => ({ tokens: 10 * keys.length }) });
  const answers = [];
  for (const key of [1, 2, 3, 4, 5, 6]) {
    answers.push(load(key));
    await new Promise((resolve) => setImmediate(resolve));
  }
  expect(await Promise.all(answers)).toEqual([1, 2, 3, 4, 5, 6]);
  await seesLeft(b, 40);
});
