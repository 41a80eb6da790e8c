import { Breaker, DispatchError, DispatchGroup, SerialQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { LeaseLostError, RedisClosedError, SettingsConflictError } from 'rx-dispatch/redis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { blocker, sleep, until, useRedis } from './support/fixture.js';

const redis = useRedis();
const SLOTS = 'rx-dispatch:v1:{api}:slots:10000';

describe('a lease that cannot be renewed', () => {
  it('fails its task before another process is let in, and is not retried', async () => {
    const client = redis.client();
    const settings = { concurrency: 1, lease: 1000 };
    const [a, b] = [redis.queue(settings, client), redis.queue(settings)];
    const task = blocker();
    const log: unknown[] = [];
    const cut = a.run(task.work, { label: 'sync', retry: { delay: 0 } }).catch((error) => log.push(error));
    await task.started;
    client.disconnect();
    await Promise.all([cut, b.run(() => log.push('let in'))]);
    expect(log).toEqual([expect.any(LeaseLostError), 'let in']);
    expect(log[0]).toBeInstanceOf(DispatchError);
    expect(log[0]).toMatchObject({ name: 'LeaseLostError', queue: 'api', task: 'sync' });
    expect(String(log[0])).toContain('its 1000 ms lease on a slot of "api" could not be renewed');
  });

  it('fails the reentrant tasks in the slot too, when Redis has lost its data', async () => {
    const queue = redis.queue({ lease: 1000 });
    const child = new SerialQueue({ target: new SerialQueue({ target: queue }) });
    const guest = blocker();
    let nested: Promise<void> | undefined;
    const host = child.run(() => (nested = queue.run(guest.work, { reentrant: true })));
    await guest.started;
    await redis.admin.flushall();
    const outcomes = await Promise.allSettled([host, nested]);
    expect(outcomes).toMatchObject([
      { reason: expect.any(LeaseLostError) },
      { reason: expect.any(LeaseLostError) },
    ]);
    expect(await queue.run(() => 'goes on')).toBe('goes on');
  });

  it('is a failure for a group and for listeners, and none for a breaker', async () => {
    const breaker = new Breaker({ after: 1 });
    const queue = redis.queue({ lease: 400, breaker });
    const events: string[] = [];
    queue.events$.subscribe(({ type }) => events.push(type));
    const group = new DispatchGroup();
    const task = blocker();
    queue.dispatch(task.work, { group });
    await task.started;
    await redis.admin.flushall();
    expect(await group.wait()).toMatchObject({ failed: 1, errors: [expect.any(LeaseLostError)] });
    expect([events.includes('failed'), breaker.state]).toEqual([true, 'closed']);
  });

  it('is retried by a rule whose `when` accepts it, in a new slot', async () => {
    const queue = redis.queue({ lease: 400 });
    const task = blocker();
    const retry = { delay: 0, when: (error: unknown) => error instanceof LeaseLostError };
    const slots = () => redis.admin.zcard('rx-dispatch:v1:{api}:slots:400');
    const result = queue.run<unknown>((context) => (context.attempt === 1 ? task.work(context) : slots()), {
      retry,
    });
    await task.started;
    await redis.admin.flushall();
    expect(await result).toBe(1);
  });

  it('does not have a request sent again, and cuts its body with an error', async () => {
    const server = vi.fn(async ({ url }: Request) =>
      url.endsWith('stream') ? new Response(new ReadableStream()) : new Promise<never>(() => {}),
    );
    const fetch = queuedFetch(redis.queue({ lease: 400 }), { idempotent: true, fetch: server });
    const outcomes = Promise.allSettled([
      fetch('http://api.test/'),
      (await fetch('http://api.test/stream')).text(),
    ]);
    await until(() => expect(server).toHaveBeenCalledTimes(2));
    await redis.admin.flushall();
    expect(await outcomes).toMatchObject([
      { reason: { name: 'LeaseLostError' } },
      { reason: { name: 'InterruptedError', cause: { name: 'LeaseLostError' } } },
    ]);
    expect(server).toHaveBeenCalledTimes(2);
  });

  it('is not used for a start after the process has stalled', async () => {
    const target = new SerialQueue();
    const queue = redis.queue({ target, lease: 400, rateLimit: { limit: 5, per: 50 } });
    const key = 'rx-dispatch:v1:{api}:slots:400';
    const slotsAtStart = queue.run(() => redis.admin.zrange(key, 0, -1));
    const before = await target.run(async () => {
      await until(async () => expect(await redis.admin.zcard(key)).toBe(1));
      const slots = await redis.admin.zrange(key, 0, -1);
      await sleep(20);
      for (const end = performance.now() + 450; performance.now() < end;);
      return slots;
    });
    expect(await slotsAtStart).toHaveLength(1);
    expect(await slotsAtStart).not.toEqual(before);
  });
});

describe('while Redis is away', () => {
  it.each([
    ['queues its commands', { maxRetriesPerRequest: null }],
    ['gives up on them', { maxRetriesPerRequest: 1 }],
    ['refuses them', { enableOfflineQueue: false }],
  ])('nothing starts, and work goes on when it is back, with a client that %s', async (_, options) => {
    const queue = redis.queue({ concurrency: 2, rateLimit: { limit: 100, per: 10 } }, redis.client(options));
    await queue.run(() => {});
    await redis.server.stop();
    const work = vi.fn(() => 'ran');
    const controller = new AbortController();
    const [kept, cancelled] = [queue.run(work), queue.run(work, { signal: controller.signal })];
    await until(() => expect(queue.describe()).toContain('waits for Redis, which is away'));
    controller.abort('enough');
    await expect(cancelled).rejects.toBe('enough');
    await sleep(400);
    expect(work).not.toHaveBeenCalled();
    await redis.server.restart();
    expect(await kept).toBe('ran');
    expect(work).toHaveBeenCalledOnce();
  });

  it('describe() says so when it is frozen, and a backlog is bounded', async () => {
    const queue = redis.queue({ backlog: { limit: 1 } });
    await queue.run(() => {});
    await sleep(50);
    redis.server.signal('SIGSTOP');
    const kept = queue.run(() => 'ran');
    try {
      await expect(queue.run(() => {})).rejects.toMatchObject({ name: 'QueueFullError' });
      expect(queue.describe()).toContain('waits for Redis, which does not answer');
    } finally {
      redis.server.signal('SIGCONT');
    }
    expect(await kept).toBe('ran');
  });

  it('describe() shows the error of a server that refuses commands', async () => {
    await redis.admin.hset('rx-dispatch:v1:{api}:settings', 'wrong', 'type');
    const queue = redis.queue();
    const kept = queue.run(() => 'ran');
    await until(() => expect(queue.describe()).toMatch(/Redis, whose last command failed \(.*WRONGTYPE/));
    await redis.admin.flushall();
    expect(await kept).toBe('ran');
  });

  it('a hold is kept, and shared when it is back', async () => {
    const queue = redis.queue({}, redis.client({ enableOfflineQueue: false }));
    const failing = queue.dispatch(() => redis.server.stop().then(() => Promise.reject(new Error('429'))), {
      retry: { suspend: true, delay: Infinity },
    });
    await until(() => expect(queue.isSuspended).toBe(true));
    await sleep(50);
    await redis.server.restart();
    await until(async () => expect(await redis.admin.pttl('rx-dispatch:v1:{api}:hold')).toBeGreaterThan(1e9));
    failing.cancel();
  });

  it('close() does not wait for it', async () => {
    const client = redis.client({ maxRetriesPerRequest: null });
    const queue = redis.queue({ lease: 600_000 }, client);
    await queue.run(async () => {
      await redis.server.stop();
      await until(() => expect(client.status).not.toBe('ready'));
    });
    await expect(queue.close()).resolves.toBeUndefined();
    await redis.server.restart();
  });
});

describe('different settings for one name', () => {
  it.each([
    [{ concurrency: 3 }, 'concurrency=3 rateLimit=none lease=10000'],
    [{ rateLimit: { limit: 5, per: 100 } }, 'concurrency=2 rateLimit=5/100 lease=10000'],
    [{ lease: 100 }, 'concurrency=2 rateLimit=none lease=100'],
  ])("fail the newcomer's tasks and disturb nobody: %o", async (difference, text) => {
    const task = blocker();
    const first = redis.queue({ concurrency: 2 }).run(task.work);
    await task.started;
    const slots = await redis.admin.zrange(SLOTS, 0, -1);
    await sleep(120);
    const second = redis.queue({ concurrency: 2, ...difference });
    const later = second.dispatch(() => {}, { delay: 60_000 });
    const error = await second.run(() => {}).catch((error: unknown) => error);
    expect(error).toBeInstanceOf(SettingsConflictError);
    expect(String(error)).toContain(
      `with concurrency=2 rateLimit=none lease=10000, and this process has ${text}`,
    );
    expect(later.state).toBe('waiting');
    await until(async () => expect(await redis.admin.zrange(SLOTS, 0, -1)).toEqual(slots));
    task.end();
    await first;
  });

  it('are accepted once the name has been idle for a lease', async () => {
    await redis.queue({ concurrency: 1, lease: 500 }).run(() => {});
    const second = redis.queue({ concurrency: 2, lease: 500 });
    await until(async () => expect(await second.run(() => 'ran')).toBe('ran'));
  });
});

describe('close()', () => {
  it('waits for the tasks, returns all leases, and leaves the client open', async () => {
    const client = redis.client();
    const queue = redis.queue({ concurrency: 4 }, client);
    const results = Promise.all([1, 2, 3, 4, 5, 6].map((value) => queue.run(() => sleep(10, value))));
    await queue.close();
    expect(await redis.admin.keys('*')).toEqual(['rx-dispatch:v1:{api}:settings']);
    expect(await results).toHaveLength(6);
    expect(await client.ping()).toBe('PONG');
    await expect(queue.run(() => {})).rejects.toMatchObject({ name: 'QueueClosedError' });
  });

  it('leaves the line, and hands back what Redis grants after the tasks are gone', async () => {
    const queue = redis.queue();
    await queue.run(() => {});
    await sleep(50);
    redis.server.signal('SIGSTOP');
    const item = queue.dispatch(() => {});
    await sleep(50);
    item.cancel();
    redis.server.signal('SIGCONT');
    await queue.close();
    expect(await redis.admin.keys('*')).toEqual(['rx-dispatch:v1:{api}:settings']);
  });
});

it.each([11_000, -11_000])('the limit holds for a process whose clock is off by %i ms', async (skew) => {
  const realNow = Date.now;
  const setClock = (off: number) => vi.spyOn(Date, 'now').mockImplementation(() => realNow() + off);
  onTestFinished(() => void vi.restoreAllMocks());
  const [holder, other] = redis.pair({ concurrency: 1 });
  const task = blocker();
  setClock(Math.min(0, skew));
  const held = holder.run(task.work);
  await task.started;
  await sleep(100);
  setClock(Math.max(0, skew));
  const work = vi.fn();
  const waiting = [other.run(work), other.barrier.run(work)];
  await sleep(300);
  expect(work).not.toHaveBeenCalled();
  task.end();
  await Promise.all([held, ...waiting]);
});

describe('a client that will not connect again', () => {
  it('fails the tasks that wait and those that come, until it is connected', async () => {
    const client = redis.client();
    const [queue, holder] = [redis.queue({ concurrency: 1 }, client), redis.queue({ concurrency: 1 })];
    const task = blocker();
    const held = holder.run(task.work);
    await task.started;
    const waiting = queue.run(() => 'ran');
    await sleep(50);
    client.disconnect();
    await expect(waiting).rejects.toThrow(RedisClosedError);
    await expect(queue.run(() => 'ran')).rejects.toThrow('Call connect() on the client');
    task.end();
    await Promise.all([held, client.connect()]);
    expect(await queue.run(() => 'ran')).toBe('ran');
  });

  it.each(['its retryStrategy gives up', 'it is closed while it reconnects'])(
    'fails them when %s',
    async (how) => {
      const givesUp = how.includes('gives up');
      const client = redis.client({ retryStrategy: (times) => (givesUp ? (times < 3 ? 10 : null) : 60_000) });
      const queue = redis.queue({}, client);
      await queue.run(() => {});
      await redis.server.stop();
      const waiting = queue.run(() => 'ran');
      if (!givesUp)
        await until(() => expect(client.status).toBe('reconnecting')).then(() => client.disconnect());
      await expect(waiting.finally(() => redis.server.restart())).rejects.toThrow(RedisClosedError);
    },
  );
});
