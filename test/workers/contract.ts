import { ConcurrentQueue, type ConcurrentQueueOptions } from 'rx-dispatch';
import { parallelMap, WorkerError, type WorkerQueue } from 'rx-dispatch/workers';
import {
  asyncScheduler,
  filter,
  firstValueFrom,
  from,
  lastValueFrom,
  of,
  toArray,
  type SchedulerLike,
} from 'rxjs';
import { expect, it } from 'vitest';

export type Jobs = typeof import('./jobs.js');
export type Create = (threads: number, options?: ConcurrentQueueOptions) => WorkerQueue<Jobs>;

const failureOf = (promise: Promise<unknown>) =>
  promise.then(
    () => expect.unreachable(),
    (error: Error) => error,
  );

/** What holds on every pool, on Node and in the browser. */
export function itBehavesAsAWorkerQueue(create: Create): void {
  it("runs calls, as many at once as the pool's size", async () => {
    const queue = create(2);
    const results = Promise.all([1, 2, 3, 4, 5].map((value) => queue.call('double', value)));
    await Promise.resolve();
    expect(queue.concurrency).toBe(2);
    expect(queue.running).toBeLessThanOrEqual(2);
    expect(await results).toEqual([2, 4, 6, 8, 10]);
  });

  it('keeps priorities, barriers and targets', async () => {
    const target = new ConcurrentQueue({ concurrency: 1 });
    const queue = create(2, { target });
    const log: string[] = [];
    queue.events$.subscribe(
      ({ type, task }) => type === 'started' && log.push(`${task?.label} ${queue.running}`),
    );
    await Promise.all([
      queue.call('double', 1),
      queue.call('echo', 1, { priority: 1 }),
      queue.call('count', undefined, { barrier: true }),
      queue.call('double', 1, { priority: 2, label: 'last' }),
    ]);
    expect(log).toEqual(['echo 1', 'double 1', 'count 1', 'last 1']);
  });

  it('transfers buffers when asked to, and copies them otherwise', async () => {
    const queue = create(1);
    const bytes = Uint8Array.of(1, 2, 3);
    expect([await queue.call('sum', bytes), bytes.length]).toEqual([6, 3]);
    expect([await queue.call('sum', bytes, { transferList: [bytes.buffer] }), bytes.length]).toEqual([6, 0]);
  });

  it("keeps one thread's state between calls and past a throw, and loses it when a call is stopped", async () => {
    const queue = create(1);
    expect([await queue.call('count'), await queue.call('count')]).toEqual([1, 2]);
    expect(await failureOf(queue.call('fail', 'no good'))).toMatchObject({ message: 'no good' });
    expect(await queue.call('count')).toBe(3);
    expect(await failureOf(queue.call('spin', undefined, { timeout: 50 }))).toMatchObject({
      name: 'TimeoutError',
    });
    expect(await queue.call('count')).toBe(1);
  });

  it('keeps its thread when twenty short calls are cancelled as they run', async () => {
    // The queue's timers are a hundred times slower, so that a machine which stalls cannot use up the 100 ms.
    const schedule: SchedulerLike['schedule'] = (work: never, delay = 0, state?: never) =>
      asyncScheduler.schedule(work, 100 * delay, state);
    const queue = create(1, { clock: { now: Date.now, schedule } });
    await queue.call('count');
    for (let count = 0; count < 20; count++) {
      const controller = new AbortController();
      const call = failureOf(queue.call('wait', { ms: 5, value: 'late' }, { signal: controller.signal }));
      await firstValueFrom(queue.events$.pipe(filter(({ type }) => type === 'started')));
      controller.abort('enough');
      expect(await call).toBe('enough');
      await queue.whenIdle();
    }
    expect(await queue.call('count')).toBe(2);
  });

  it('goes on when a call is cancelled before its thread has started', async () => {
    const queue = create(1);
    const controller = new AbortController();
    const call = failureOf(queue.call('spin', undefined, { signal: controller.signal }));
    await new Promise((resolve) => setTimeout(resolve));
    controller.abort('enough');
    expect(await call).toBe('enough');
    expect(await queue.call('double', 2)).toBe(4);
  });

  it('fails with a thrown 0, empty string or false, and resolves to a returned one', async () => {
    const queue = create(1);
    for (const value of [0, '', false]) {
      await expect(queue.call('raise', value)).rejects.toBe(value);
      expect([await queue.call('echo', value), await queue.call('echo', null)]).toEqual([value, null]);
    }
  });

  it('says that a name is unknown', async () => {
    const queue = create(1, { label: 'cpu' });
    const error = await failureOf(queue.call('tripel' as 'double', 1));
    expect(error).toBeInstanceOf(WorkerError);
    expect(error).toMatchObject({
      name: 'WorkerError',
      message: 'Queue "cpu": task "tripel" failed, because the worker module exports no function "tripel".',
      cause: expect.anything(),
    });
  });

  it('says that an input or a result cannot be cloned, and goes on', async () => {
    const queue = create(1);
    // The first comes before the thread is ready, and the second after.
    for (const call of [
      () => queue.call('echo', () => {}),
      () => queue.call('echo', Symbol()),
      () => queue.call('uncloneable'),
    ]) {
      expect(String(await failureOf(call()))).toMatch(/^WorkerError: .*cannot be sent between threads/);
      expect(await queue.call('double', 2)).toBe(4);
    }
  });

  it('maps in source order', async () => {
    const inputs = [
      { ms: 100, value: 'a' },
      { ms: 0, value: 'b' },
      { ms: 0, value: 'c' },
    ];
    expect(await lastValueFrom(from(inputs).pipe(parallelMap(create(2), 'wait'), toArray()))).toEqual([
      'a',
      'b',
      'c',
    ]);
  });

  it('stops the threads on unsubscribing', async () => {
    const queue = create(1);
    await queue.call('count');
    const subscription = of(undefined, undefined).pipe(parallelMap(queue, 'spin')).subscribe();
    await expect.poll(() => queue.running).toBe(1);
    subscription.unsubscribe();
    expect(await queue.call('double', 2)).toBe(4);
  });

  it('covers a count with strides, in order', async () => {
    const strides = await create(2).concurrentPerform(1000, 'stride');
    expect(strides.map(({ start }) => start)).toEqual([0, ...strides.slice(0, -1).map(({ end }) => end)]);
    expect(strides.at(-1)?.end).toBe(1000);
  });
}
