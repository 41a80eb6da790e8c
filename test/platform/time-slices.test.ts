import { defer, lastValueFrom } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchMap, pullFrom } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { countedWork, settlesInMicrotasks } from '../support/counted-work.js';
import { latch, outcomes, sleep } from '../support/helpers.js';

describe('time slices', () => {
  const spin = (ms: number) => {
    for (const end = performance.now() + ms; performance.now() < end;);
  };

  it.each([
    ['synchronous tasks', () => spin(0.25)],
    ['tasks that work after an await', async () => (await null, spin(0.25))],
  ])('let a timer fire while a backlog of %s drains', async (_, work) => {
    const queue = new ConcurrentQueue({ concurrency: 4 });
    const all = Promise.all(Array.from({ length: 1000 }, () => queue.run<void>(work)));
    await sleep(1);
    expect(queue.waiting).toBeGreaterThan(0);
    await all;
  });

  it('let a timer end a loop that awaits one task after another', async () => {
    const queue = new SerialQueue();
    let rounds = 0;
    let fired = false;
    setTimeout(() => (fired = true), 1);
    while (!fired && rounds++ < 1e6) await queue.run(() => {});
    expect(fired).toBe(true);
  });

  it('let a timeout stop a loop that yields, which keeps its slot meanwhile', async () => {
    const queue = new SerialQueue();
    const order: unknown[] = [];
    const loop = queue.run(
      async (context) => {
        try {
          for (;;) await context.yield();
        } catch (error) {
          order.push((error as Error).name);
        }
      },
      { timeout: 20 },
    );
    await outcomes([loop, queue.run(() => order.push('next'))]);
    expect(order).toEqual(['TimeoutError', 'next']);
  });
});

describe("other code's work does not keep a task on an idle queue waiting", () => {
  const startsAtOnce = () => settlesInMicrotasks(new SerialQueue().run(async () => {}));

  it('in a long loop of its own', async () => {
    const { work } = await countedWork();
    const results = [];
    for (let count = 0; count < 300; count++) {
      work(5);
      results.push(await startsAtOnce());
    }
    expect(results).not.toContain(false);
  });

  it('while another task waits for I/O', async () => {
    const { work } = await countedWork();
    const io = latch();
    await settlesInMicrotasks(new SerialQueue().run(io.wait));
    work(50);
    expect([await startsAtOnce(), await startsAtOnce()]).toEqual([true, true]);
    io.open();
  });

  it('if a task from an earlier turn ends meanwhile', async () => {
    const { work } = await countedWork();
    const io = latch();
    const earlier = new SerialQueue().run(io.wait);
    await sleep(5);
    work(5);
    await startsAtOnce();
    work(50);
    io.open();
    await earlier;
    expect(await startsAtOnce()).toBe(true);
  });

  it('after a tight loop of tasks', async () => {
    const { work } = await countedWork();
    const queue = new SerialQueue();
    for (let count = 0; count < 1000; count++) await queue.run(() => {});
    work(50);
    expect([await startsAtOnce(), await startsAtOnce()]).toEqual([true, true]);
  });
});

describe("the queues' own work between two drains ends the slice", () => {
  const other = new SerialQueue();
  const onEach = (task: (work: () => void) => unknown) => (work: () => void) => {
    const queue = new SerialQueue();
    return Promise.all(Array.from({ length: 100 }, () => queue.run(() => task(work))));
  };
  async function* slowly(work: () => void) {
    for (let count = 0; count < 100; count++) {
      for (let tick = 0; tick < 5; tick++) await null;
      yield work();
    }
  }

  it.each([
    ['after an await', onEach(async (work) => (await null, work()))],
    ['before nested work', onEach(async (work) => (await null, work(), other.run(() => {})))],
    ['in an Observable', onEach((work) => defer(async () => (await null, work())))],
    [
      "in a reader's iterator",
      (work: () => void) => lastValueFrom(pullFrom(slowly(work)).pipe(dispatchMap(other, () => [1]))),
    ],
  ])('%s', async (_, begin) => {
    const { work, elapsed } = await countedWork();
    const all = begin(() => work(1));
    for (let count = 0; count < 10_000; count++) await null;
    expect(elapsed()).toBeLessThanOrEqual(6);
    await all;
  });
});
