import { EMPTY, of } from 'rxjs';
import { ConcurrentQueue, Quota, SerialQueue, type TaskContext } from 'rx-dispatch';
import { batched, type BatchOptions } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, sleep } from '../support/helpers.js';

useFakeTime();

/** A loader that takes 10 ms to double its keys, and fails a whole batch that has the key 13. */
function doubler(options?: BatchOptions<number>, queue = new SerialQueue()) {
  const batches: number[][] = [];
  const load = async (keys: number[]) => {
    batches.push(keys);
    await sleep(10);
    if (keys.includes(13)) throw new RangeError('13');
    return keys.map((key) => (key < 0 ? new TypeError('negative') : key * 2));
  };
  return { double: batched(queue, load, options), batches, queue };
}

const leaver = () => {
  const controller = new AbortController();
  return { signal: controller.signal, leave: () => controller.abort('left') };
};

it('fails only the callers of a key that has an Error in its place', async () => {
  const { double, batches } = doubler();
  expect(await after(10, double(1), double(-1), double(2), double(-1))).toEqual([
    2,
    'TypeError',
    4,
    'TypeError',
  ]);
  expect(batches).toEqual([[1, -1, 2]]);
});

it('fails every caller of a batch that fails, and goes on', async () => {
  const { double } = doubler({ maxSize: 2 });
  expect(await after(20, double(1), double(13), double(2))).toEqual(['RangeError', 'RangeError', 4]);
});

it('is no cache, not even while a load runs', async () => {
  const { double, batches } = doubler();
  const first = double(1);
  await after(5);
  expect(await after(15, first, double(1))).toEqual([2, 2]);
  expect(await after(10, double(1))).toEqual([2]);
  expect(batches).toEqual([[1], [1], [1]]);
});

it('counts equal keys once against maxSize, and compares them as a Map does', async () => {
  const { double, batches } = doubler({ maxSize: 2 });
  expect(await after(20, ...[NaN, NaN, 1, 1, NaN, 2].map((key) => double(key)))).toEqual([
    NaN,
    NaN,
    2,
    2,
    NaN,
    4,
  ]);
  expect(batches).toEqual([[NaN, 1], [2]]);
});

it("can be handed to an array's map", async () => {
  const { double } = doubler();
  expect(await after(10, ...[1, 2].map(double as (key: number) => Promise<number>))).toEqual([2, 4]);
});

it('takes an array, or the last array of an Observable, and results of any kind', async () => {
  const results = [undefined, null, [1], { message: 'no error' }];
  for (const load of [() => results, () => of([], results)]) {
    const loadOne = batched<number, unknown>(new SerialQueue(), load);
    expect(await after(0, ...results.map((_, key) => loadOne(key)))).toEqual(results);
  }
});

it.each<[string, () => unknown]>([
  ['was given 3 keys, and returned 2 results.', () => [1, 2]],
  ['was given 3 keys, and returned 4 results.', async () => [1, 2, 3, 4]],
  ['was given 3 keys, and returned an object, and no array.', () => new Map()],
  ['was given 3 keys, and returned undefined, and no array.', () => EMPTY],
])('tells each caller that load %s', async (message, results) => {
  const load = vi.fn(results as () => number[]);
  const loadOne = batched(new SerialQueue(), load, { retry: {}, split: () => true });
  const errors = Promise.all([1, 2, 3].map((key) => errorOf(loadOne(key as never))));
  await after(0);
  for (const error of await errors) expect(error.message).toContain(`batched: "load" ${message}`);
  expect(load).toHaveBeenCalledOnce();
});

it("gives no caller another's result if load sorts its keys in place", async () => {
  const sorts = batched(new SerialQueue(), async (keys: number[]) => keys.sort());
  const empties = batched(new SerialQueue(), async (keys: number[]) => keys.splice(0));
  expect(await after(0, sorts(2), sorts(1), empties(2), empties(1))).toEqual([
    'TypeError',
    'TypeError',
    2,
    1,
  ]);
});

it('fails only the key that cannot be weighed', async () => {
  const { double, batches } = doubler({ maxWeight: 10, weigh: (key) => (key === 2 ? NaN : key) });
  expect(await after(10, double(1), double(2), double(3))).toEqual([2, 'RangeError', 6]);
  expect(batches).toEqual([[1, 3]]);
});

it('splits until the bad key fails alone', async () => {
  const { double, batches } = doubler({ split: () => true });
  expect(await after(50, double(1), double(2), double(13), double(4))).toEqual([2, 4, 'RangeError', 8]);
  expect(batches).toEqual([[1, 2, 13, 4], [1, 2], [13, 4], [13], [4]]);
});

it('does not count the halves of a split against the backlog', async () => {
  const { double } = doubler({ split: () => true }, new SerialQueue({ backlog: { limit: 0 } }));
  expect(await after(50, double(13), double(1), double(2), double(3))).toEqual(['RangeError', 2, 4, 6]);
});

it('gathers the keys of later turns with linger', async () => {
  const { double, batches } = doubler({ linger: 5 });
  const first = double(1);
  await after(4);
  expect(await after(11, first, double(2))).toEqual([2, 4]);
  expect(batches).toEqual([[1, 2]]);
});

it('answers every caller after cancelAll() and close()', async () => {
  const { double, queue } = doubler({ maxSize: 2 });
  const cancelled = [double(1), double(2), double(3)];
  queue.cancelAll();
  const accepted = double(4);
  void queue.close();
  expect(await after(10, ...cancelled, accepted, double(4), double(5))).toEqual([
    ...['AbortError', 'AbortError', 'AbortError'],
    ...[8, 'QueueClosedError', 'QueueClosedError'],
  ]);
});

describe('a caller that aborts', () => {
  it('takes its key out of a batch that waits, unless another caller wants the key', async () => {
    const { double, batches } = doubler();
    const { signal, leave } = leaver();
    const answers = [double(1, { signal }), double(2, { signal }), double(2), double(3)];
    leave();
    expect(await after(10, ...answers, double(1))).toEqual(['left', 'left', 4, 6, 2]);
    expect(batches).toEqual([[2, 3, 1]]);
  });

  it("takes its key's weight and cost with it", async () => {
    const quota = new Quota({ limit: 10, per: 1000, unit: 'tokens' });
    const cost = (keys: number[]) => ({ tokens: keys.reduce((a, b) => a + b) });
    const { double, batches } = doubler(
      { cost, maxWeight: 8, weigh: (key) => key },
      new SerialQueue({ quotas: [quota] }),
    );
    const { signal, leave } = leaver();
    const answers = [double(1), double(6, { signal })];
    leave();
    expect(await after(10, ...answers, double(3))).toEqual([2, 'left', 6]);
    expect([batches, quota.available]).toEqual([[[1, 3]], 6]);
  });

  it('cancels a batch that waits if it was the last, and later callers get another', async () => {
    const { double, batches, queue } = doubler({ linger: 5 });
    const { signal, leave } = leaver();
    const answer = double(1, { signal });
    leave();
    expect([queue.waiting, vi.getTimerCount()]).toEqual([0, 0]);
    expect(await after(15, answer, double(1))).toEqual(['left', 2]);
    expect(batches).toEqual([[1]]);
  });

  it("aborts the load's signal if it was the last", async () => {
    let context!: TaskContext;
    const load = batched(
      new SerialQueue(),
      (keys: number[], given) => ((context = given), sleep(10).then(() => keys)),
    );
    const [one, other] = [leaver(), leaver()];
    const answers = [one, other].map(({ signal }) => errorOf(load(1, { signal })));
    await after(1);
    one.leave();
    expect(context.signal.aborted).toBe(false);
    other.leave();
    expect(context.signal.aborted).toBe(true);
    expect(await after(10, ...answers)).toEqual(['left', 'left']);
  });

  it('is left out of the halves of a split', async () => {
    const { double, batches } = doubler({ split: () => true });
    const { signal, leave } = leaver();
    setTimeout(leave, 5);
    expect(await after(20, double(13, { signal }), double(2))).toEqual(['left', 4]);
    expect(batches).toEqual([[13, 2], [2]]);
  });

  it('gets into no batch if it has aborted already', async () => {
    const { double, queue } = doubler();
    const answer = double(1, { signal: AbortSignal.abort('left') });
    expect(queue.waiting).toBe(0);
    expect(await after(0, answer)).toEqual(['left']);
  });

  it('leaves no listener on its signal once it has its answer', async () => {
    const { double } = doubler();
    const { signal } = leaver();
    const removed = vi.spyOn(signal, 'removeEventListener');
    expect(await after(10, double(1, { signal }), double(-1, { signal }))).toEqual([2, 'TypeError']);
    expect(removed).toHaveBeenCalledOnce();
  });
});

describe('a caller that joins from inside a task', () => {
  it('takes the batch past a hold that waits for that caller', async () => {
    const queue = new ConcurrentQueue();
    const load = batched(queue, async (keys: number[]) => keys);
    let outsider!: Promise<number>;
    const recover = () => load(2);
    const work = async ({ attempt }: TaskContext) => {
      if (attempt > 1) return 'recovered';
      setTimeout(() => (outsider = load(1)), 1);
      throw 'expired';
    };
    const task = queue.run(work, { retry: { recover, delay: 5 } });
    await after(2);
    expect(await after(10, task, outsider)).toEqual(['recovered', 1]);
  });

  it('is seen by the deadlock check, which fails the batch', async () => {
    const queue = new SerialQueue({ onDeadlock: 'error' });
    const load = batched(queue, async (keys: number[]) => keys);
    const task = queue.run(() => load(2));
    expect(await after(5000, task, load(1))).toEqual(['DeadlockError', 'DeadlockError']);
  });
});
