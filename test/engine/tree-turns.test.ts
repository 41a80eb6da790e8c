import { observeOn, range } from 'rxjs';
import { mainQueue, QoS, SerialQueue, type Queue } from 'rx-dispatch';
import { dispatchMap, pullFrom, receiveOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { countedWork } from '../support/counted-work.js';

const SLICE = 5;

const fill = (queue: Queue, count: number, task: (index: number) => unknown) =>
  Promise.all(Array.from({ length: count }, (_, index) => queue.run(() => task(index))));

describe('behind a backlog in another tree', () => {
  it.each([
    ['a less urgent queue', QoS.background],
    ['a queue of the same priority', QoS.userInteractive],
  ])('a task on %s starts within two slices', async (_, priority) => {
    const { work, elapsed } = await countedWork();
    const other = new SerialQueue({ priority });
    const waits: Promise<number>[] = [];
    range(0, 2000)
      .pipe(observeOn(mainQueue))
      .subscribe((row) => {
        work(0.5);
        const since = elapsed();
        if (row % 97 === 0) waits.push(other.run(() => elapsed() - since));
      });
    await mainQueue.whenIdle();
    expect(Math.max(...(await Promise.all(waits)))).toBeLessThanOrEqual(2 * SLICE);
  });

  it.each([
    [1, 0.25],
    [3, 0.25],
    [200, 0.25],
    [1, 3],
    [4, 12],
  ])('%i trees with tasks of %f ms get about a fifth of the time, in equal parts', async (trees, length) => {
    const { work, elapsed } = await countedWork();
    const starts = Array.from({ length: trees }, () => 0);
    const urgent = fill(new SerialQueue({ priority: 1 }), 4000, () => work(0.5));
    const others = starts.map((_, tree) =>
      fill(new SerialQueue(), Math.ceil(4000 / trees), () => (starts[tree]!++, work(length))),
    );
    let seen!: { share: number; starts: number[] };
    await urgent.then(() => (seen = { share: 1 - 2000 / elapsed(), starts: [...starts] }));
    await Promise.all(others);
    expect(seen.share).toBeGreaterThan(0.15);
    expect(seen.share).toBeLessThan(0.25);
    // The first tree has the rest of the slice in which the backlog ends.
    expect(Math.max(...seen.starts.slice(1), 0)).toBeLessThanOrEqual(1.5 * Math.min(...seen.starts) + 1);
  });

  it.each([
    ['trees with long tasks', 2, 20, 100],
    ['a thousand trees', 1000, 0.5, 1],
  ])('a newcomer does not wait behind %s that take turns', async (_, trees, length, tasks) => {
    const { work, elapsed } = await countedWork();
    const newcomer = new SerialQueue();
    const waits: Promise<number>[] = [];
    const backlog = fill(new SerialQueue({ priority: 1 }), 2000, (index) => {
      work(0.5);
      const since = elapsed();
      if (index % 30 === 25) waits.push(newcomer.run(() => elapsed() - since));
    });
    const others = Array.from({ length: trees }, () => fill(new SerialQueue(), tasks, () => work(length)));
    await Promise.all([backlog, ...others]);
    expect(Math.max(...(await Promise.all(waits)))).toBeLessThanOrEqual(2 * SLICE);
  });

  it('newcomers with long tasks, one after another, leave the backlog every other slice', async () => {
    const { work, elapsed } = await countedWork();
    let isOver = false;
    const again = () => void (isOver || new SerialQueue().dispatch(() => (work(10), again())));
    again();
    await fill(new SerialQueue({ priority: 1 }), 200, () => work(0.5));
    isOver = true;
    expect(elapsed()).toBeLessThanOrEqual(3 * 100 + 20);
  });

  describe('work that awaits something gets about a fifth too', () => {
    async function* endless(step: () => void) {
      for (;;) yield step();
    }
    const tasks = (priority: number) => (step: () => void) =>
      range(0, 5000)
        .pipe(dispatchMap(new SerialQueue({ priority }), async () => (await null, step())))
        .subscribe();

    it.each([
      ['less urgent tasks', tasks(0)],
      ['more urgent tasks', tasks(2)],
      [
        "a reader's iterator",
        (step: () => void) => pullFrom(endless(step)).pipe(receiveOn(new SerialQueue())).subscribe(),
      ],
    ])('%s', async (_, begin) => {
      const { work, elapsed } = await countedWork();
      const subscription = begin(() => work(0.125));
      await fill(new SerialQueue({ priority: 1 }), 400, () => work(0.5));
      subscription.unsubscribe();
      expect(1 - 200 / elapsed()).toBeGreaterThan(0.15);
      expect(1 - 200 / elapsed()).toBeLessThan(0.3);
    });
  });

  it('a tree that has been given a target meanwhile keeps to the limits of that target', async () => {
    const { work } = await countedWork();
    const target = new SerialQueue({ priority: -1 });
    // The oldest task in the target, and so the only one that may start there.
    const order: string[] = [];
    const first = target.run(() => order.push('first'), { priority: -1 });
    const moved = new SerialQueue();
    const tasks = fill(moved, 100, () => (order.push('moved'), work(0.25)));
    const ahead = fill(new SerialQueue({ priority: 1 }), 100, (index) => {
      work(0.5);
      // Of the trees that take turns, this one is the first.
      if (index === 0) moved.setTarget(target);
    });
    await fill(new SerialQueue({ priority: 2 }), 200, () => work(0.5));
    await Promise.all([first, tasks, ahead]);
    expect(order[0]).toBe('first');
  });
});

describe('priority and age order the trees', () => {
  it('within a slice', async () => {
    const { work } = await countedWork();
    const order: string[] = [];
    const note = (name: string) => () => (order.push(name), work(0.5));
    await Promise.all([
      fill(new SerialQueue(), 3, note('low')),
      fill(new SerialQueue({ priority: 1 }), 3, note('high')),
    ]);
    expect(order).toEqual(['high', 'high', 'high', 'low', 'low', 'low']);
  });

  it('over many slices, if each tree gets starts in each', async () => {
    const { work } = await countedWork();
    const queues = [new SerialQueue(), new SerialQueue(), new SerialQueue()];
    const order: number[] = [];
    const indexes = [...Array(300).keys()];
    await Promise.all(indexes.map((index) => queues[index % 3]!.run(() => (order.push(index), work(0.5)))));
    expect(order).toEqual(indexes);
  });

  it(
    'in virtual time, however long the backlog',
    marbles(({ flush }) => {
      const order: string[] = [];
      new SerialQueue().dispatch(() => order.push('low'));
      for (let count = 0; count < 5000; count++) mainQueue.dispatch(() => order.push('high'));
      flush();
      expect(order.indexOf('low')).toBe(5000);
    }),
  );
});
