import { once } from 'node:events';
import type { RedisQueueOptions } from 'rx-dispatch/redis';
import { expect, it } from 'vitest';
import { peakInWindow, sleep, until, useRedis } from './support/fixture.js';
import { now, startCounter, startReplica, useReplicaProgram } from './support/processes.js';

const redis = useRedis();
const program = useReplicaProgram();

async function startFour(options: Omit<RedisQueueOptions, 'name'>) {
  const start = (name: string) =>
    startReplica(program, { port: redis.server.port, options: { name: 'api', ...options } }, name);
  return Promise.all([start('a'), start('b'), start('c'), start('d')]);
}

it('exceeds no limit and overlaps no barrier, over 2,000 tasks in four processes', async () => {
  const { seen, url } = await startCounter();
  const replicas = await startFour({ concurrency: 6, rateLimit: { limit: 50, per: 200 } });
  for (const replica of replicas) replica.fetch(url, 500, 50);
  expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], [], [], []]);

  expect(seen).toMatchObject({ requests: 2000, writes: 40, overlaps: 0 });
  expect(seen.peak).toBeLessThanOrEqual(6);
  expect(seen.peak).toBeGreaterThan(1);
  const starts = replicas.map((replica) => replica.all('started').map(({ at }) => at));
  expect(peakInWindow(starts.flat(), 200)).toBeLessThanOrEqual(50);
  // None is starved: each has started a task before any has started its last.
  expect(Math.max(...starts.map((own) => own[0]!))).toBeLessThan(
    Math.min(...starts.map((own) => own.at(-1)!)),
  );
});

it("frees a killed holder's slot within one lease", async () => {
  const { seen, url } = await startCounter();
  const [holder, ...others] = await startFour({ concurrency: 1, lease: 2000 });
  await holder.hold();
  for (const replica of others) replica.fetch(url, 20, 10);
  await sleep(700);
  expect(seen.requests).toBe(0);

  holder.child.kill('SIGKILL');
  await once(holder.child, 'exit');
  const killedAt = now();
  expect(await Promise.all(others.map((replica) => replica.finish()))).toEqual([[], [], []]);
  expect(seen).toMatchObject({ requests: 60, peak: 1 });
  // The extra second is for a busy machine to let the others notice.
  const firstStart = Math.min(...others.map((replica) => replica.all('started')[0]!.at));
  expect(firstStart - killedAt).toBeLessThan(2000 + 1000);
});

it('goes on past a holder that is stopped, and cancels its task when it wakes', async () => {
  const { seen, url } = await startCounter();
  const [holder, ...others] = await startFour({ concurrency: 1, lease: 2000 });
  await holder.hold();
  holder.fetch(url, 20, 10);
  holder.child.kill('SIGSTOP');
  for (const replica of others) replica.fetch(url, 40, 10);
  await until(() => expect(seen.requests).toBeGreaterThan(10));

  holder.child.kill('SIGCONT');
  expect(await holder.finish()).toEqual([{ is: 'answered', id: 'held', outcome: 'LeaseLostError' }]);
  expect(await Promise.all(others.map((replica) => replica.finish()))).toEqual([[], [], []]);
  expect(seen).toMatchObject({ requests: 140, peak: 1 });
});

it('starts nothing while Redis is stopped, and answers every task once it is started', async () => {
  const { seen, url } = await startCounter();
  const replicas = await startFour({ concurrency: 3, lease: 2000, rateLimit: { limit: 30, per: 200 } });
  const [holder, ...others] = replicas;
  await holder.hold();
  for (const replica of replicas) replica.fetch(url, 100, Number.MAX_SAFE_INTEGER);
  await until(() => expect(seen.requests).toBeGreaterThan(40));

  await redis.server.stop();
  await until(() => expect(holder.all('answered').map(({ id }) => id)).toContain('held'));
  const stoppedAt = now();
  for (const replica of replicas) {
    replica.fetch(url, 10, 5);
    replica.send({ do: 'describe' });
    await until(() => expect(replica.all('described')[0]?.text).toContain('waits for Redis, which is away'));
  }
  await sleep(1000);
  expect(replicas.flatMap((replica) => replica.all('started')).filter(({ at }) => at > stoppedAt)).toEqual(
    [],
  );

  await redis.server.restart();
  expect(await holder.finish()).toEqual([{ is: 'answered', id: 'held', outcome: 'LeaseLostError' }]);
  expect(await Promise.all(others.map((replica) => replica.finish()))).toEqual([[], [], []]);
  expect(seen).toMatchObject({ requests: 440, overlaps: 0 });
  expect(seen.peak).toBeLessThanOrEqual(3);
});
