import { Quota } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { blocker, until, useRedis } from './support/fixture.js';

const redis = useRedis();
const tokens = (per: number) => new Quota({ unit: 'to"k]]ens', limit: 100, per, countFrom: 'end' });
const costing = (amount: number) => ({ cost: { 'to"k]]ens': amount } });
const prefix = 'rx-dispatch:v1:{api}:quota:v1:';
const stored = async () => JSON.parse((await redis.admin.get(`${prefix}0:state`))!);

it("stores a quota as the manual's version 1 has it, and every key expires", async () => {
  const queue = redis.queue({ lease: 500, quotas: [tokens(1000)] });
  const task = blocker();
  await queue.run(() => {}, costing(7));
  const running = queue.run(task.work, costing(30));
  const terms = '"to\\"k]]ens":100/1000:window:end';
  await until(async () => expect(await stored()).toMatchObject({ terms, r: 0, h: 30, s: 7 }));

  const { admin } = redis;
  const keys = (await admin.keys(`${prefix}*`)).sort();
  const suffixes = keys.map((key) => key.slice(prefix.length).replace(/:[\w-]{36}$/, ':PROCESS'));
  expect(suffixes).toEqual(['0:amounts', '0:due', '0:state', 'heard:PROCESS']);
  expect(
    Object.keys(await stored())
      .sort()
      .join(),
  ).toBe('at,ends,h,layers,left,missing,r,reports,s,terms');
  expect((await admin.zrange(`${prefix}0:amounts`, 0, -1, 'WITHSCORES')).join()).toMatch(/^s\S+,7,h\S+,30$/);
  const [, due] = await admin.zrange(`${prefix}0:due`, 0, 0, 'WITHSCORES');
  expect(Math.abs(Number(due) - Date.now())).toBeLessThan(10_000);
  expect(await admin.get('rx-dispatch:v1:{api}:settings')).toBe(
    `concurrency=Infinity rateLimit=none lease=500 quotas=${terms}`,
  );

  task.end();
  await running;
  await until(async () => expect(await admin.keys('*')).toEqual([]));
});

it("stores a bucket's charges as layers, which expire too", async () => {
  const quota = new Quota({ unit: 'to"k]]ens', limit: 100, per: 1500, refill: 'continuous' });
  const queue = redis.queue({ lease: 500, quotas: [quota] });
  await Promise.all([30, 60].map((amount) => queue.run(() => {}, costing(amount))));
  await queue.close();
  const { admin } = redis;
  expect((await admin.zrange(`${prefix}0:layers`, 0, -1, 'WITHSCORES')).join()).toMatch(
    /^1:[\d.]+,1,2:[\d.]+,2$/,
  );
  expect((await admin.zrange(`${prefix}0:amounts`, 0, -1, 'WITHSCORES')).join()).toMatch(/^l\S+,1,l\S+,2$/);
  await until(async () => expect(await admin.keys('*')).toEqual([]));
});

it('merges the oldest layers, and still refunds a recent charge', async () => {
  const quota = new Quota({ unit: 'to"k]]ens', limit: 1e6, per: 1e15, refill: 'continuous' });
  const queue = redis.queue({ quotas: [quota] });
  const contexts = await Promise.all(
    Array.from({ length: 10_050 }, () => queue.run((context) => context, costing(10))),
  );
  await until(async () => expect(await stored()).toMatchObject({ h: 0, layers: 10_050 }));
  const layers = await redis.admin.zrange(`${prefix}0:layers`, 0, -1);
  expect([layers.length, layers[0]]).toEqual([10_000, expect.stringMatching(/^51:(509\.9|510)/)]);
  for (const index of [0, 10_000]) contexts[index]!.setCost({ 'to"k]]ens': 3 });
  await until(async () => expect((await stored()).missing).toBeCloseTo(100_493, 2));
});

it('counts once what a client sends twice', async () => {
  const client = redis.client();
  const evalsha = client.evalsha.bind(client) as (...args: unknown[]) => Promise<unknown>;
  client.evalsha = (async (...args: unknown[]) => (await evalsha(...args), evalsha(...args))) as never;
  const queue = redis.queue({ quotas: [tokens(60_000)] }, client);
  const { setCost } = await queue.run((context) => context, costing(40));
  setCost({ 'to"k]]ens': 25 });
  await queue.run(() => {}, costing(10));
  await queue.close();
  expect(await stored()).toMatchObject({ r: 0, h: 0, s: 35 });
});

it('tells Redis what it has missed, once it is back', async () => {
  const client = redis.client();
  const queue = redis.queue({ quotas: [tokens(60_000)] }, client);
  const { setCost } = await queue.run((context) => context, costing(40));
  await until(async () => expect(await stored()).toMatchObject({ s: 40 }));
  client.disconnect();
  setCost({ 'to"k]]ens': 90 });
  await until(() => expect(client.status).toBe('end'));
  await client.connect();
  await until(async () => expect(await stored()).toMatchObject({ s: 90 }));
});
