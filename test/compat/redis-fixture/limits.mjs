// Checks the shared limits with the installed client. Arguments: "server" or "cluster", a port, and client options.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import { argv } from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import Redis from 'ioredis';
import { RedisQueue } from 'rx-dispatch/redis';

const address = { host: '127.0.0.1', port: Number(argv[3]) };
const redisOptions = { ...JSON.parse(argv[4]), autoResendUnfulfilledCommands: false };
const connect = () =>
  argv[2] === 'cluster'
    ? new Redis.Cluster([address], { redisOptions })
    : new Redis({ ...address, ...redisOptions });
const clients = [connect(), connect()];

async function withPair(options, check) {
  const name = randomUUID();
  const queues = clients.map((client) => new RedisQueue(client, { name, ...options }));
  await check(queues);
  await Promise.all(queues.map((queue) => queue.close()));
}

const each = (queues, count, submit) =>
  Promise.all(queues.flatMap((queue) => Array.from({ length: count }, (_, index) => submit(queue, index))));

const concurrencyAndBarriers = withPair({ concurrency: 3 }, async (queues) => {
  const running = new Set();
  let peak = 0;
  await each(queues, 10, (queue, index) => {
    const task = { barrier: index === 7 };
    const work = async () => {
      running.add(task);
      peak = Math.max(peak, running.size);
      assert.ok(running.size === 1 || ![...running].some(({ barrier }) => barrier), 'a barrier runs alone');
      await sleep(40);
      running.delete(task);
    };
    return queue.run(work, task);
  });
  assert.equal(peak, 3);
});

const rate = withPair({ rateLimit: { limit: 4, per: 100 } }, async (queues) => {
  const starts = await each(queues, 8, (queue) => queue.run(() => performance.now()));
  starts.sort((a, b) => a - b);
  assert.ok(
    starts.slice(4).every((start, index) => start - starts[index] >= 100),
    `starts at ${starts}`,
  );
});

const renewal = withPair({ concurrency: 1, lease: 1000 }, async ([a, b]) => {
  let hasEnded = false;
  let second;
  await a.run(async () => {
    second = b.run(() => hasEnded, { detached: true });
    await sleep(1100);
    hasEnded = true;
  });
  assert.equal(await second, true);
});

await Promise.all([concurrencyAndBarriers, rate, renewal]);
for (const client of clients) client.disconnect();
