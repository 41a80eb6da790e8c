import { ConcurrentQueue, Quota } from 'rx-dispatch';
import { fromWorkerpool, parallelMap, WorkerQueue, type Pool, type Stride } from 'rx-dispatch/workers';
import { lastValueFrom, of, type OperatorFunction } from 'rxjs';
import { describe, expect, expectTypeOf, it, vi } from 'vitest';
import type { Jobs } from './contract.js';

/** Answers each call with its input. */
const echoPool = (maxThreads?: number): Pool => ({ maxThreads, run: vi.fn(async (input: unknown) => input) });
const create = (maxThreads = 2) => new WorkerQueue<Jobs>(echoPool(maxThreads), { label: 'cpu' });

describe('strides', () => {
  it('are none for a count of 0', async () => {
    const pool = echoPool(2);
    expect(await new WorkerQueue<Jobs>(pool).concurrentPerform(0, 'stride')).toEqual([]);
    expect(pool.run).not.toHaveBeenCalled();
  });

  it.each([1, 2, 7, 1000, 1_000_003, Number.MAX_SAFE_INTEGER])(
    'cover %d exactly, and stay few',
    async (count) => {
      const strides = await create(4).concurrentPerform(count, 'stride', { label: 'cover' });
      expect(strides.map(({ start }) => start).concat(count)).toEqual([0, ...strides.map(({ end }) => end)]);
      expect(strides.every(({ start, end }) => end > start)).toBe(true);
      expect(strides.length).toBeLessThan(4 * 32);
    },
  );

  it.each<[string, (index: number) => number]>([
    ['rising', (index) => index ** 2],
    ['falling', (index) => (10_000 - index) ** 2],
    ['all in the first quarter', (index) => (index < 2500 ? 1 : 0)],
  ])('keep four threads within a tenth of even when the cost is %s', async (_, costOf) => {
    const loads = [0, 0, 0, 0];
    for (const { start, end } of await create(4).concurrentPerform(10_000, 'stride')) {
      const idlest = loads.indexOf(Math.min(...loads));
      for (let index = start; index < end; index++) loads[idlest]! += costOf(index);
    }
    expect(Math.max(...loads)).toBeLessThan((1.1 * loads.reduce((a, b) => a + b)) / 4);
  });
});

describe('concurrency', () => {
  it('is 1 for a pool of unknown size, unless it is given', () => {
    expect(new WorkerQueue(echoPool()).concurrency).toBe(1);
    expect(new WorkerQueue(echoPool(), { concurrency: 9 }).concurrency).toBe(9);
  });

  it('is rounded up for a pool whose size is a fraction', () => {
    const queue = create(4.5);
    expect([create(1.5).concurrency, queue.concurrency]).toEqual([2, 5]);
    expect(() => (queue.concurrency = 6)).toThrow("at most the pool's size, 5,");
  });

  it("can be set up to the pool's size", () => {
    const queue = create(4);
    queue.concurrency = 3;
    expect(() => (queue.concurrency = 5)).toThrow(
      `"concurrency" must be at most the pool's size, 4, but is 5.`,
    );
    expect(queue.concurrency).toBe(3);
  });

  it('leaves the quotas free when it is refused', () => {
    const quotas = [new Quota({ limit: 1, per: 1 })];
    expect(() => new WorkerQueue(echoPool(2), { concurrency: 3, quotas })).toThrow(RangeError);
    expect(new WorkerQueue(echoPool(2), { quotas }).describe()).toContain('start quota');
  });
});

it("takes a transferList when the call turns its view's retry off", async () => {
  const options = { transferList: () => [], retry: [] };
  const echoes = of(Uint8Array.of(1)).pipe(parallelMap(create().with({ retry: 1 }), 'sum', options));
  expect(await lastValueFrom(echoes)).toEqual(Uint8Array.of(1));
});

describe('misuse', () => {
  const bytes = Uint8Array.of(1);
  it.each<[() => unknown, ErrorConstructor, string]>([
    [() => new WorkerQueue({ exec() {} } as never), TypeError, '"pool" must be a piscina pool, or'],
    [() => new WorkerQueue(echoPool(0)), RangeError, '"pool.maxThreads" must be'],
    [() => new WorkerQueue(echoPool(2), 2 as never), TypeError, '"options" must be an object'],
    [() => new WorkerQueue(echoPool(2), { concurrency: 3 }), RangeError, "at most the pool's size, 2"],
    [() => new WorkerQueue(echoPool(2), { threads: 3 } as never), TypeError, 'unknown option "threads"'],
    [() => fromWorkerpool(echoPool() as never), TypeError, '"pool" must be a pool from workerpool.pool()'],
    [() => create().call(1 as never as 'count'), TypeError, '"name" must be a string, but is 1'],
    [() => create().call('sum', bytes, { transfer: [] } as never), TypeError, 'unknown option "transfer"'],
    [
      () => create().call('sum', bytes, { transferList: [bytes] }),
      TypeError,
      '"transferList" must be an array of buffers',
    ],
    [
      () => create().call('sum', bytes, { transferList: [], retry: {} }),
      TypeError,
      'cannot be used with "retry"',
    ],
    [
      () => parallelMap(create().with({ retry: 1 }), 'sum', { transferList: () => [] }),
      TypeError,
      'cannot be used with "retry"',
    ],
    [() => create().concurrentPerform(-1, 'stride'), RangeError, '"count" must be a whole number from 0 up'],
    [() => create().concurrentPerform(1, 'stride', { key: 1 } as never), TypeError, 'unknown option "key"'],
    [
      () => parallelMap<Jobs, 'sum'>(new ConcurrentQueue(), 'sum'),
      TypeError,
      '"queue" must be a WorkerQueue',
    ],
    [
      () => parallelMap(create(), 'sum', { ordered: 0 as never }),
      TypeError,
      'parallelMap: "ordered" must be',
    ],
    [
      () => parallelMap(create(), 'sum', { transferList: [] as never }),
      TypeError,
      '"transferList" must be a function',
    ],
  ])('throws at the call: %#', (misuse, Class, message) => {
    expect(misuse).toThrow(Class);
    expect(misuse).toThrow(message);
  });

  it('is a piscina before 4.1, and no other pool with such a version', () => {
    const queueOn = (version: string, methods: object) => () =>
      new WorkerQueue({ ...echoPool(2), ...methods, constructor: { version } } as Pool);
    expect(queueOn('4.0.0', { runTask() {} })).toThrow(
      'piscina 4.0.0 never settles a call whose thread exits',
    );
    expect(queueOn('4.1.0', { runTask() {} })().concurrency).toBe(2);
    expect(queueOn('1.0.0', {})().concurrency).toBe(2);
  });

  it('errors the stream if transferList picks something else than buffers', async () => {
    const summed = of(bytes).pipe(parallelMap(create(), 'sum', { transferList: (value) => [value] }));
    await expect(lastValueFrom(summed)).rejects.toThrow('"transferList(value)" must be an array of buffers');
  });
});

it("takes names, inputs and results from the module's type", () => {
  const queue = create();
  expectTypeOf(queue).toExtend<ConcurrentQueue>();
  expectTypeOf(queue.call('double', 1)).toEqualTypeOf<Promise<number>>();
  expectTypeOf(queue.call('count')).toEqualTypeOf<Promise<number>>();
  expectTypeOf(queue.call('wait', { ms: 0, value: '' })).toEqualTypeOf<Promise<string>>();
  expectTypeOf(queue.concurrentPerform(1, 'stride')).toEqualTypeOf<Promise<Stride[]>>();
  expectTypeOf(parallelMap(queue, 'sum')).toEqualTypeOf<OperatorFunction<Uint8Array, number>>();
  expectTypeOf(parallelMap(queue.barrier, 'double', { catchError: () => of(null) })).toEqualTypeOf<
    OperatorFunction<number, number | null>
  >();
  // @ts-expect-error There is no such export.
  void queue.call('tripel', 1);
  // @ts-expect-error It is no function.
  void queue.call('notAFunction', 1);
  // @ts-expect-error The input is a number.
  void queue.call('double', '1');
  // @ts-expect-error The input is missing.
  void queue.call('double');
  // @ts-expect-error It does not take a stride.
  void queue.concurrentPerform(1, 'double');
  // @ts-expect-error The values are not what it takes.
  of('1').pipe(parallelMap(queue, 'double'));
});
