import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { orderedMap, runOn } from 'rx-dispatch/operators';
import { firstValueFrom, lastValueFrom, observeOn, of, range, subscribeOn, toArray } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { blocker, peakInWindow, sleep, until } from './support/fixture.js';
import { useDeployment } from './support/deployment.js';

const redis = useDeployment();
const times = <T>(count: number, make: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => make(index));

describe('concurrency', () => {
  it('is shared, and all of it is used', async () => {
    const [a, b] = redis.pair({ concurrency: 3 });
    const tasks = times(3, blocker);
    const done = tasks.map((task, index) => (index ? b : a).run(task.work));
    await Promise.all(tasks.map((task) => task.started));
    const fourth = vi.fn();
    done.push(a.run(fourth));
    await until(() => expect(a.describe()).toContain('waits for a free slot in "api" on Redis'));
    expect(fourth).not.toHaveBeenCalled();
    tasks[1]?.end();
    await done[3];
    for (const task of tasks) task.end();
    await Promise.all(done);
  });

  it('is not shared between names', async () => {
    const task = blocker();
    const held = redis.queue({ concurrency: 1 }).run(task.work);
    await task.started;
    expect(await redis.queue({ name: 'other', concurrency: 1 }).run(() => 'ran')).toBe('ran');
    task.end();
    await held;
  });

  it('keeps a slot past its lease while the task runs', async () => {
    const [a, b] = redis.pair({ concurrency: 1, lease: 1000 });
    const log: string[] = [];
    const task = blocker();
    const first = a.run(task.work, { barrier: true });
    await task.started;
    const second = b.run(() => log.push('second'));
    await sleep(2200);
    log.push('first ends');
    task.end();
    await Promise.all([first, second]);
    expect(log).toEqual(['first ends', 'second']);
  });

  it('keeps the slot of a cancelled promise until it settles', async () => {
    const [a, b] = redis.pair({ concurrency: 1 });
    let settled = false;
    const slow = () => sleep(200).then(() => (settled = true));
    await expect(a.run(slow, { timeout: 10 })).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(await b.run(() => settled)).toBe(true);
  });

  it('starves no process behind one that always has work', async () => {
    const [busy, other] = redis.pair({ concurrency: 1 });
    let stop = false;
    const loop = async () => {
      while (!stop) await busy.run(() => sleep(1));
    };
    const loops = times(4, loop);
    await busy.run(() => {});
    expect(await other.run(() => (stop = true))).toBe(true);
    await Promise.all(loops);
  });

  it('lets waiting processes in by turn', async () => {
    const task = blocker();
    const held = redis.queue({ concurrency: 1 }).run(task.work);
    await task.started;
    const order: number[] = [];
    const done = [];
    for (const index of [0, 1, 2]) {
      const queue = redis.queue({ concurrency: 1 });
      done.push(queue.run(() => order.push(index)));
      await until(() => expect(queue.describe()).toContain('a free slot'));
    }
    await sleep(50);
    task.end();
    await Promise.all([held, ...done]);
    expect(order).toEqual([0, 1, 2]);
  });
});

describe('rateLimit', () => {
  it('holds in every window of real starts', async () => {
    const queues = redis.pair({ rateLimit: { limit: 10, per: 100 } });
    const starts = await Promise.all(
      queues.flatMap((queue) => times(40, () => queue.run(() => performance.now()))),
    );
    expect(peakInWindow(starts, 100)).toBeLessThanOrEqual(10);
  });

  it('counts a start from the end of its synchronous part', async () => {
    const [a, b] = redis.pair({ rateLimit: { limit: 1, per: 150 } });
    const first = await a.run(() => {
      for (const end = performance.now() + 100; performance.now() < end;);
      return performance.now();
    });
    expect((await b.run(() => performance.now())) - first).toBeGreaterThanOrEqual(150);
  });

  it('counts a permit that waits for a target until it is used, and takes it back if it never is', async () => {
    const rateLimit = { limit: 1, per: 100 };
    const target = new SerialQueue();
    const [a, b] = [redis.queue({ rateLimit, target }), redis.queue({ rateLimit })];
    const task = blocker();
    const neverRuns = a.dispatch(() => {});
    const sibling = target.run(task.work);
    await until(async () => expect(await redis.admin.zcard('rx-dispatch:v1:{api}:starts')).toBe(1));
    const other = vi.fn();
    const waiting = b.run(other);
    await sleep(300);
    expect(other).not.toHaveBeenCalled();
    expect(b.describe()).toMatch(/the start quota \(.*\) of "api" on Redis/);
    neverRuns.cancel();
    await waiting;
    task.end();
    await sibling;
  });

  it('does not spend the window on permits that no task used', async () => {
    const [a, b] = redis.pair({ rateLimit: { limit: 30, per: 600_000 } });
    const later = times(10, () => a.dispatch(() => {}, { delay: 600_000 }));
    await Promise.all(times(20, () => a.run(() => {})));
    expect(await Promise.all(times(10, () => b.run(() => 1)))).toHaveLength(10);
    for (const item of later) item.cancel();
    await b.close();
    expect(await redis.admin.zcard('rx-dispatch:v1:{api}:starts')).toBe(30);
  });

  it('counts reentrant tasks, which take no slot', async () => {
    const queues = redis.pair({ concurrency: 2, rateLimit: { limit: 4, per: 100 } });
    const starts: number[] = [];
    const stamp = () => starts.push(performance.now());
    const nest = (queue: ConcurrentQueue) =>
      queue.run(() => {
        stamp();
        return Promise.all(times(7, () => queue.run(stamp, { reentrant: true })));
      });
    await Promise.all(queues.map(nest));
    expect(starts).toHaveLength(16);
    expect(peakInWindow(starts, 100)).toBeLessThanOrEqual(4);
  });

  it('holds twice over, with another RedisQueue as the target', async () => {
    const targets = redis.pair({ name: 'outer', rateLimit: { limit: 6, per: 200 } });
    const queues = targets.map((target) => redis.queue({ target, rateLimit: { limit: 3, per: 40 } }));
    const starts = await Promise.all(
      queues.flatMap((queue) => times(12, () => queue.run(() => performance.now()))),
    );
    expect(peakInWindow(starts, 40)).toBeLessThanOrEqual(3);
    expect(peakInWindow(starts, 200)).toBeLessThanOrEqual(6);
  });

  it('does not let a limit below it burst when it opens', async () => {
    const [a, b] = redis.pair({ concurrency: 8 });
    const task = blocker();
    const barrier = a.barrier.run(task.work);
    await task.started;
    const child = new ConcurrentQueue({ target: b, rateLimit: { limit: 2, per: 60 } });
    const starts = Promise.all(times(8, () => child.run(() => performance.now())));
    await sleep(300);
    task.end();
    await barrier;
    expect(peakInWindow(await starts, 60)).toBeLessThanOrEqual(2);
  });
});

describe('barriers', () => {
  it('wait for the tasks of other processes, and then run alone', async () => {
    const [a, b] = redis.pair();
    const [reader, writer] = [blocker(), blocker()];
    const done = [a.run(reader.work)];
    await reader.started;
    done.push(b.barrier.run(writer.work));
    await until(() => expect(b.describe()).toContain('the tasks that run in "api" on Redis to end'));
    await sleep(50);
    const late = vi.fn();
    done.push(a.run(late));
    await until(() => expect(a.describe()).toContain('its turn in "api" on Redis'));
    reader.end();
    await writer.started;
    await until(() => expect(a.describe()).toContain('the barrier that runs in "api" on Redis'));
    expect(late).not.toHaveBeenCalled();
    writer.end();
    await Promise.all(done);
  });

  it('are not starved by a stream of readers', async () => {
    const [a, b] = redis.pair();
    let reading = 0;
    let stop = false;
    const read = async (ms: number) => {
      while (!stop) await a.run(() => (reading++, sleep(ms).then(() => reading--)));
    };
    const readers = [7, 11, 13, 17].map(read);
    await until(() => expect(reading).toBeGreaterThan(1));
    expect(await b.barrier.run(() => ((stop = true), reading))).toBe(0);
    await Promise.all(readers);
  });

  it('end when their slot goes on to an ordinary task', async () => {
    const [a, b] = redis.pair();
    const task = blocker();
    const done = [a.barrier.run(() => sleep(5)), a.run(task.work)];
    await task.started;
    expect(await b.run(() => 'beside it')).toBe('beside it');
    task.end();
    await Promise.all(done);
  });

  it('of a child queue are ordinary tasks to Redis', async () => {
    const [a, b] = redis.pair();
    const task = blocker();
    const held = a.run(task.work);
    await task.started;
    expect(await new ConcurrentQueue({ target: b }).barrier.run(() => 'ran')).toBe('ran');
    task.end();
    await held;
  });
});

describe('a suspending retry', () => {
  const failOnce = ({ attempt }: { attempt: number }) => {
    if (attempt === 1) throw new Error('429');
    return performance.now();
  };

  it('holds every process until its delay is over, even one that waits for its slot', async () => {
    const [a, b] = redis.pair({ concurrency: 1 });
    const task = blocker();
    const failing = a.run(
      (context) => (context.attempt > 1 ? 0 : task.work(context).then(() => failOnce(context))),
      {
        retry: { suspend: true, delay: 600 },
      },
    );
    await task.started;
    const other = b.run(() => performance.now());
    await until(() => expect(b.describe()).toContain('a free slot'));
    const failedAt = performance.now();
    task.end();
    await until(() =>
      expect(b.describe()).toMatch(/the retry delay that holds "api" on Redis for \d+ ms more/),
    );
    expect((await other) - failedAt).toBeGreaterThanOrEqual(598);
    await failing;
  });

  it('is never shortened by a later, shorter delay, and recovers in each process that failed', async () => {
    const [a, b] = redis.pair();
    const recovered: string[] = [];
    const failLater = (queue: ConcurrentQueue, name: string, delay: number) => {
      const task = blocker();
      const work = (context: { signal: AbortSignal; attempt: number }) =>
        context.attempt > 1 ? performance.now() : task.work(context).then(() => failOnce(context));
      return { ...task, result: queue.run(work, { retry: { delay, recover: () => recovered.push(name) } }) };
    };
    const [long, short] = [failLater(a, 'a', 800), failLater(b, 'b', 10)];
    await Promise.all([long.started, short.started]);
    const failedAt = performance.now();
    long.end();
    await until(async () => expect(await redis.admin.exists('rx-dispatch:v1:{api}:hold')).toBe(1));
    short.end();
    expect((await short.result) - failedAt).toBeGreaterThanOrEqual(798);
    await long.result;
    expect(recovered.sort()).toEqual(['a', 'b']);
  });

  it('takes back a permit that another process has not used yet', async () => {
    const target = new SerialQueue();
    const [a, b] = [redis.queue(), redis.queue({ target })];
    const task = blocker();
    const held = b.run(() => performance.now());
    const sibling = target.run(task.work);
    const slots = () => redis.admin.zcard('rx-dispatch:v1:{api}:slots:10000');
    await until(async () => expect(await slots()).toBe(1));
    const before = performance.now();
    const failing = a.run(failOnce, { retry: { suspend: true, delay: 1000 } });
    await until(() => expect(a.isSuspended).toBe(true));
    await until(async () => expect(await slots()).toBe(0));
    task.end();
    expect((await held) - before).toBeGreaterThanOrEqual(998);
    await Promise.all([sibling, failing]);
  });

  it("lets a probe's nested work pass a barrier that waits for the probe", async () => {
    const [a, b] = redis.pair();
    let barrier: Promise<void> | undefined;
    const result = await a.run(
      (context) => {
        failOnce(context);
        barrier = b.barrier.run(() => {});
        return a.run(() => 'nested', { delay: 200 });
      },
      { retry: { suspend: true, delay: 1 } },
    );
    expect(result).toBe('nested');
    await barrier;
  });

  it('is not suspend(), which stays local', async () => {
    const [a, b] = redis.pair({ concurrency: 1 });
    a.suspend();
    const waiting = a.run(() => 'a');
    expect(await b.run(() => 'b')).toBe('b');
    a.resume();
    expect(await waiting).toBe('a');
  });
});

describe('within a process', () => {
  it('starts the highest priority first, then the oldest', async () => {
    const queue = redis.queue({ concurrency: 1 });
    const order: string[] = [];
    const tasks = Object.entries({ a: 0, b: 5, c: 0, d: 5 });
    await Promise.all(tasks.map(([name, priority]) => queue.run(() => order.push(name), { priority })));
    expect(order).toEqual(['b', 'd', 'a', 'c']);
  });

  it('runs operators, scheduler views and child queues', async () => {
    const queue = redis.queue({ concurrency: 4 });
    const serial = new SerialQueue({ target: queue });
    const values = range(0, 100).pipe(
      subscribeOn(queue.barrier),
      orderedMap(queue.with({ priority: 1 }), (value) => sleep(value % 3, value * 2)),
      observeOn(serial),
      toArray(),
    );
    expect(await lastValueFrom(values)).toEqual(times(100, (index) => index * 2));
    expect(await firstValueFrom(of('x').pipe(runOn(serial)))).toBe('x');
  });

  it('runs reentrant work in the only slot', async () => {
    const queue = redis.queue({ concurrency: 1 });
    expect(await queue.run(() => queue.run(() => 'inner', { reentrant: true }))).toBe('inner');
  });

  it('gets its turn in a target that a sibling keeps busy', async () => {
    const target = new SerialQueue();
    const queue = redis.queue({ target, lease: 1000 });
    const mine = queue.run(() => 'ran');
    const siblings = times(3, () => target.run(() => sleep(400)));
    expect(await Promise.race([mine, siblings[2]])).toBe('ran');
    await Promise.all(siblings);
  });

  it('does not count a task as backlog while Redis is being asked', async () => {
    const [a, b] = redis.pair({ concurrency: 1, backlog: { limit: 0 } });
    const task = blocker();
    const held = a.run(task.work);
    await task.started;
    await expect(b.run(() => {})).rejects.toMatchObject({ name: 'QueueFullError' });
    task.end();
    await held;
  });
});
