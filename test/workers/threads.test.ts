import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Piscina } from 'piscina';
import { fromWorkerpool, parallelMap, WorkerQueue } from 'rx-dispatch/workers';
import { firstValueFrom, from, lastValueFrom, of, toArray } from 'rxjs';
import { describe, expect, it, onTestFinished } from 'vitest';
import workerpool from 'workerpool';
import { itBehavesAsAWorkerQueue, type Create, type Jobs } from './contract.js';

const here = (file: string) => fileURLToPath(new URL(file, import.meta.url));
const sharedCounter = () => new Int32Array(new SharedArrayBuffer(4));
const resourceLimits = { maxOldGenerationSizeMb: 32 };

const onPiscina: Create = (maxThreads, options) => {
  const pool = new Piscina({
    filename: here('jobs.js'),
    minThreads: maxThreads,
    maxThreads,
    resourceLimits,
    execArgv: [],
  });
  onTestFinished(() => pool.destroy());
  return new WorkerQueue<Jobs>(pool, options);
};

const onWorkerpool: Create = (maxWorkers, options) => {
  const workerThreadOpts = { resourceLimits, execArgv: [] };
  const pool = workerpool.pool(here('workerpool-worker.js'), { minWorkers: 1, maxWorkers, workerThreadOpts });
  onTestFinished(async () => void (await pool.terminate(true)));
  return new WorkerQueue<Jobs>(fromWorkerpool(pool), options);
};

describe.each([
  ['piscina', onPiscina],
  ['workerpool', onWorkerpool],
])('on %s', (_, create) => {
  itBehavesAsAWorkerQueue(create);

  it('computes on two threads at the same time', async () => {
    const queue = create(2);
    const input = { counter: sharedCounter(), parties: 2 };
    expect(await Promise.all([queue.call('meet', input), queue.call('meet', input)])).toEqual([true, true]);
  });

  it('really stops a busy loop, and not its neighbour', async () => {
    const queue = create(2);
    const counter = sharedCounter();
    const meeting = { counter: sharedCounter(), parties: 2 };
    const controller = new AbortController();
    const neighbour = queue.call('meet', meeting);
    const call = queue.call('spin', counter, { signal: controller.signal });
    await expect.poll(() => Atomics.load(counter, 0), { timeout: 20_000 }).not.toBe(0);
    controller.abort('enough');
    await expect(call).rejects.toBe('enough');
    expect(await Promise.all([neighbour, queue.call('meet', meeting)])).toEqual([true, true]);
    const stoppedAt = Atomics.load(counter, 0);
    await sleep(100);
    expect(Atomics.load(counter, 0)).toBe(stoppedAt);
  });

  it('fails the one call whose thread exits, and retries it if asked to', async () => {
    const queue = create(1);
    const [exits, next] = [
      queue.call('exit', { counter: sharedCounter(), times: 1 }),
      queue.call('double', 2),
    ];
    await expect(exits).rejects.toMatchObject({
      name: 'WorkerError',
      message: expect.stringMatching(/its thread ended .*3/),
    });
    expect(await next).toBe(4);
    expect(await queue.call('exit', { counter: sharedCounter(), times: 2 }, { retry: { delay: 0 } })).toBe(
      'survived',
    );
  });

  it('fails the one call whose thread runs out of memory', async () => {
    const queue = create(1);
    const [hoards, next] = [queue.call('hoard'), queue.call('double', 2)];
    await expect(hoards).rejects.toThrow('task "hoard" failed, because its thread ran out of memory');
    expect(await next).toBe(4);
  });
});

it('fills every thread of a piscina pool whose size is a fraction, as on one CPU', async () => {
  const pool = new Piscina({ filename: here('jobs.js'), minThreads: 1, maxThreads: 1.5, execArgv: [] });
  onTestFinished(() => pool.destroy());
  const queue = new WorkerQueue<Jobs>(pool);
  const input = { counter: sharedCounter(), parties: 2 };
  const meet = () => queue.call('meet', input, { timeout: 20_000 });
  expect(await Promise.all([meet(), meet()])).toEqual([true, true]);
});

describe('parallelMap', () => {
  it('emits as results come with ordered: false', async () => {
    const counter = sharedCounter();
    const inputs = of({ counter, parties: 99 }, { counter, parties: 1 });
    expect(await firstValueFrom(inputs.pipe(parallelMap(onPiscina(2), 'meet', { ordered: false })))).toBe(
      true,
    );
  });

  it('transfers the buffers of each value, named by either form of options', async () => {
    const queue = onPiscina(1);
    const [a, b] = [Uint8Array.of(1, 2), Uint8Array.of(3, 4)];
    expect(
      await lastValueFrom(of(a).pipe(parallelMap(queue, 'sum', { transferList: (bytes) => [bytes.buffer] }))),
    ).toBe(3);
    expect(
      await lastValueFrom(
        of(b).pipe(parallelMap(queue, 'sum', (bytes) => ({ transferList: [bytes.buffer] }))),
      ),
    ).toBe(7);
    expect([a.length, b.length]).toEqual([0, 0]);
  });

  it('hands catchError the value', async () => {
    const caught = parallelMap(onPiscina(1), 'fail', {
      catchError: (error, value) => of(`${value}: ${error}`),
    });
    expect(await lastValueFrom(of('a', 'b').pipe(caught, toArray()))).toEqual([
      'a: RangeError: a',
      'b: RangeError: b',
    ]);
  });

  it('takes a view', async () => {
    const queue = onPiscina(2);
    const running: number[] = [];
    queue.state$.subscribe((state) => running.push(state.running));
    const doubled = parallelMap(queue.with({ priority: 1 }).barrier, 'double', () => undefined);
    expect(await lastValueFrom(from([1, 2, 3]).pipe(doubled, toArray()))).toEqual([2, 4, 6]);
    expect(Math.max(...running)).toBe(1);
  });
});

describe('concurrentPerform', () => {
  it('cancels the other strides when one fails', async () => {
    const queue = onPiscina(2);
    await expect(queue.concurrentPerform(1000, 'failAtZero')).rejects.toThrow('zero');
    await queue.whenIdle();
    expect(await queue.call('double', 2)).toBe(4);
  });
});

describe('fromWorkerpool', () => {
  it('lowers the default workerTerminateTimeout, and keeps one that was chosen', () => {
    const [byDefault, chosen] = [workerpool.pool(), workerpool.pool({ workerTerminateTimeout: 300 })];
    for (const pool of [byDefault, chosen]) fromWorkerpool(pool);
    expect([byDefault.workerTerminateTimeout, chosen.workerTerminateTimeout]).toEqual([20, 300]);
  });

  it('loses a name that the error only inherits', async () => {
    await expect(onWorkerpool(1).call('fail', 'no')).rejects.toMatchObject({ name: 'Error', message: 'no' });
  });

  it.each([false, true])("lets a thread's onTerminate finish on pool.terminate(%s)", async (force) => {
    const workerData = sharedCounter();
    const workerThreadOpts = { workerData, execArgv: [] };
    const pool = workerpool.pool(here('slow-to-end-worker.js'), { maxWorkers: 1, workerThreadOpts });
    expect(await new WorkerQueue<Jobs>(fromWorkerpool(pool)).call('double', 2)).toBe(4);
    await pool.terminate(force);
    expect(Atomics.load(workerData, 0)).toBe(1);
  });
});
