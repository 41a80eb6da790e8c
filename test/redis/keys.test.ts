import { RedisQueue } from 'rx-dispatch/redis';
import { describe, expect, it } from 'vitest';
import { blocker, sleep, until, useRedis } from './support/fixture.js';

const redis = useRedis();

describe('the stored format, version 1', () => {
  it('is the one in the manual, and every key expires', async () => {
    const [a, b] = redis.pair({
      name: 'a:b',
      concurrency: 2,
      rateLimit: { limit: 9, per: 300 },
      lease: 1000,
    });
    const task = blocker();
    const barrier = a.barrier.run(task.work);
    await task.started;
    const waiting = b.run(({ attempt }) => (attempt > 1 ? 'ran' : Promise.reject(new Error('429'))), {
      retry: { suspend: true, delay: 500 },
    });
    await until(() => expect(b.describe()).toContain('the barrier'));

    const { admin } = redis;
    const prefix = 'rx-dispatch:v1:{a%003ab}:';
    const types = {
      'slots:1000': 'zset',
      settings: 'string',
      barrier: 'string',
      starts: 'zset',
      line: 'zset',
      present: 'zset',
    };
    expect((await admin.keys('*')).sort()).toEqual(
      Object.keys(types)
        .map((key) => prefix + key)
        .sort(),
    );
    for (const [key, type] of Object.entries(types)) {
      expect([key, await admin.type(prefix + key)]).toEqual([key, type]);
      expect(await admin.pttl(prefix + key)).toBeGreaterThan(0);
    }
    expect(await admin.get(`${prefix}settings`)).toBe('concurrency=2 rateLimit=9/300 lease=1000');
    expect(await admin.zrange(`${prefix}slots:1000`, 0, -1)).toContain(await admin.get(`${prefix}barrier`));
    // Every score is in milliseconds since 1970.
    for (const key of ['slots:1000', 'starts', 'line', 'present']) {
      const [, score] = await admin.zrange(prefix + key, 0, 0, 'WITHSCORES');
      expect(Math.abs(Number(score) - Date.now())).toBeLessThan(10_000);
    }

    task.end();
    await until(async () => expect(await admin.get(`${prefix}hold`)).toBe('1'));
    await Promise.all([barrier, waiting]);
    await until(async () => expect(await admin.keys('*')).toEqual([]));
  });

  it('gives each name keys of its own', async () => {
    const names = [
      'a',
      'a}:slots',
      '{a}',
      '%007ba%007d',
      '\ud800',
      '\ud801',
      '\ufffd',
      'é 😀',
      '*\r\n\0"\']]',
    ];
    const tasks = names.map(blocker);
    const done = names.map((name, index) => redis.queue({ name, concurrency: 1 }).run(tasks[index]!.work));
    await Promise.all(tasks.map((task) => task.started));
    const keys = await redis.admin.keys('*:settings');
    expect(keys).toHaveLength(names.length);
    for (const key of keys) expect(key).toMatch(/^rx-dispatch:v1:\{[\w.%-]+\}:settings$/);
    for (const task of tasks) task.end();
    await Promise.all(done);
  });
});

describe('the client', () => {
  it('may have a key prefix, numbers as strings, and connect lazily', async () => {
    const options = { keyPrefix: 'app:', stringNumbers: true, lazyConnect: true };
    const queue = redis.queue({ concurrency: 1, rateLimit: { limit: 1, per: 20.5 } }, redis.client(options));
    expect(await Promise.all([queue.run(() => 1), queue.run(() => 2)])).toEqual([1, 2]);
    await queue.close();
    const keys = await redis.admin.keys('*');
    expect(keys).toContain('app:rx-dispatch:v1:{api}:settings');
    expect(keys.filter((key) => !key.startsWith('app:') || key.includes('slots'))).toEqual([]);
  });

  it('is sent nothing while the queue is idle, and few commands for a backlog', async () => {
    const client = redis.client();
    await client.ping();
    let sent = 0;
    const send = client.sendCommand.bind(client);
    client.sendCommand = (...args) => (sent++, send(...args));
    const queue = redis.queue({ concurrency: 8, lease: 1000 }, client);
    await Promise.all(Array.from({ length: 800 }, () => queue.run(async () => {})));
    await queue.close();
    const afterWork = sent;
    expect(afterWork).toBeLessThan(400);
    await sleep(400);
    expect(sent).toBe(afterWork);
  });
});

describe('misuse', () => {
  it.each([
    [undefined, TypeError, '"options" must be an object'],
    [{}, TypeError, '"name" must be a string that is not empty, but is undefined'],
    [{ name: '' }, TypeError, '"name" must be a string that is not empty, but is ""'],
    [{ name: 'a', lease: 5 }, RangeError, '"lease" must be a whole number of milliseconds from 100'],
    [{ name: 'a', lease: '500' }, TypeError, 'but is "500"'],
    [{ name: 'a', concurrency: 0 }, RangeError, '"concurrency" must be a whole number from 1 up'],
    [{ name: 'a', maxConcurrent: 4 }, TypeError, 'unknown option "maxConcurrent". Use "concurrency"'],
    [{ name: 'a', rateLimit: { limit: 1 } }, TypeError, '"rateLimit.per"'],
  ])('%o throws', (options, Class, message) => {
    const create = () => new RedisQueue(redis.admin, options as never);
    expect(create).toThrow(Class);
    expect(create).toThrow(message);
  });

  it('throws on something that is no client', () => {
    expect(() => new RedisQueue('redis://' as never, { name: 'a' })).toThrow(
      '"client" must be an ioredis client',
    );
  });

  it('throws on setting the concurrency, and keeps it', () => {
    const queue = redis.queue({ concurrency: 2, label: 'mine' });
    expect(() => (queue.concurrency = 3)).toThrow('Queue "mine": "concurrency" cannot be set to 3');
    expect(queue.concurrency).toBe(2);
  });
});
