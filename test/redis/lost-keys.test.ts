// Redis may evict any one key, at any time.
import { Quota } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { expect, it } from 'vitest';
import { blocker, sleep, until, useRedis } from './support/fixture.js';

const redis = useRedis();
const PREFIX = 'rx-dispatch:v1:{api}:';

it.each(['window', 'continuous'] as const)(
  'a quota starts afresh when Redis has lost its amounts: %s',
  async (refill) => {
    const quotas = () => [new Quota({ limit: 2, per: 200, refill, countFrom: 'end' })];
    const [first, second] = [redis.queue({ quotas: quotas() }), redis.queue({ quotas: quotas() })];
    const tasks = [blocker(), blocker()];
    const running = tasks.map(({ work }) => first.run(work));
    await until(async () => expect(await redis.admin.get(`${PREFIX}quota:v1:0:state`)).toContain('"h":2'));
    expect(await redis.admin.del(`${PREFIX}quota:v1:0:amounts`)).toBe(1);
    for (const { end } of tasks) end();
    await Promise.all(running);
    expect(await second.run(() => 'ran', { maxWait: 5000 })).toBe('ran');
  },
);

it('a process that has left the line keeps nobody waiting when Redis has lost `present`', async () => {
  const [holder, leaver, last] = [0, 1, 2].map(() => redis.queue({ concurrency: 1 }));
  const task = blocker();
  const running = holder!.run(task.work);
  await task.started;
  leaver!.run(() => {}).catch(() => {});
  await until(async () => expect(await redis.admin.zcard(`${PREFIX}line`)).toBe(1));
  const waiting = last!.run(() => 'ran', { maxWait: 5000 });
  await until(async () => expect(await redis.admin.zcard(`${PREFIX}line`)).toBe(2));
  leaver!.cancelAll();
  await redis.admin.del(`${PREFIX}present`);
  await sleep(50);
  task.end();
  expect(await Promise.all([running, waiting])).toEqual([undefined, 'ran']);
});

it.each([
  ...[
    'settings',
    'slots:*',
    'barrier',
    'hold',
    'starts',
    'line',
    'present',
    'learned:v1',
    'quota:v1:heard:*',
  ],
  ...['0:state', '0:due', '0:amounts', '0:layers', '1:state', '1:due', '1:amounts'].map(
    (key) => `quota:v1:${key}`,
  ),
])('work goes on when Redis loses %s again and again', async (suffix) => {
  let count = 0;
  async function server() {
    await sleep(5);
    const headers = { RateLimit: `limit=99, remaining=${20 + (count % 9)}, reset=1`, 'retry-after-ms': '30' };
    return new Response(null, { status: ++count % 10 === 0 ? 429 : 200, headers });
  }
  const work = [0, 1, 2].flatMap(() => {
    const quotas = [
      new Quota({ unit: 'tokens', limit: 60, per: 100, refill: 'continuous' }),
      new Quota({ limit: 10, per: 100, countFrom: 'end' }),
    ];
    const queue = redis.queue({ concurrency: 3, rateLimit: { limit: 12, per: 100 }, quotas });
    const fetch = queuedFetch(queue, { fetch: server, retries: 20, task: { cost: { tokens: 10 } } });
    return Array.from({ length: 10 }, (_, index) =>
      index === 4 ? queue.barrier.run(() => sleep(30)) : fetch('http://api.test/'),
    );
  });
  let [lost, isDone] = [0, false];
  // With the slots go the leases of the tasks that run.
  const excuse = (error: Error) => expect([suffix, error.name]).toEqual(['slots:*', 'LeaseLostError']);
  const done = Promise.all(work.map((each) => each.catch(excuse))).finally(() => (isDone = true));
  while (!isDone) {
    const keys = lost < 10 ? await redis.admin.keys(PREFIX + suffix) : [];
    if (keys.length > 0) lost += await redis.admin.del(keys[0]!);
    await sleep(10);
  }
  expect([(await done).length, lost > 0]).toEqual([30, true]);
});
