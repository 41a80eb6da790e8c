import { AsyncLocalStorage } from 'node:async_hooks';
import { lastValueFrom, map, range, Subject, take, tap, toArray } from 'rxjs';
import { assertOnQueue, frameQueue, idleQueue, mainQueue, SerialQueue } from 'rx-dispatch';
import { pullFrom, receiveOn } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { countedWork } from '../support/counted-work.js';
import { sleep } from '../support/helpers.js';

it.each([
  ['mainQueue', mainQueue, 5],
  ['frameQueue', frameQueue, 8],
  ['idleQueue', idleQueue, 5],
])('on %s, has one task for each time slice', async (_, queue, slice) => {
  const { work } = await countedWork();
  let tasks = 0;
  const events = queue.events$.subscribe(({ type }) => type === 'started' && tasks++);
  const handle = tap<number>(() => (assertOnQueue(queue), work(0.5)));
  const values = await lastValueFrom(range(0, 80).pipe(receiveOn(queue), handle, toArray()));
  events.unsubscribe();
  expect(values).toEqual([...Array(80).keys()]);
  expect(tasks).toBe(40 / slice);
});

it('overruns a slice by a few values at most, when they turn slow after many quick ones', async () => {
  const { work, elapsed } = await countedWork();
  const source = range(0, 2000).pipe(receiveOn(mainQueue));
  const all = lastValueFrom(source.pipe(tap((value) => work(value < 1000 ? 0 : 1))));
  expect(await new SerialQueue().run(elapsed)).toBeLessThanOrEqual(16);
  await all;
});

it('lets a task on another queue start within two slices, and two streams take turns', async () => {
  const { work, elapsed } = await countedWork();
  const firstAt: number[] = [];
  const stream = (index: number) =>
    lastValueFrom(
      range(0, 200).pipe(
        receiveOn(mainQueue),
        tap(() => ((firstAt[index] ??= elapsed()), work(0.5))),
      ),
    );
  const streams = Promise.all([stream(0), stream(1)]);
  expect(await new SerialQueue().run(elapsed)).toBeLessThanOrEqual(10);
  await streams;
  expect(firstAt).toEqual([0, 5]);
});

it("runs in the subscriber's async context, whoever emits", async () => {
  const store = new AsyncLocalStorage<string>();
  const source = new Subject<void>();
  const stores = source.pipe(
    receiveOn(new SerialQueue()),
    map(() => store.getStore()),
    toArray(),
  );
  const result = store.run('subscriber', () => lastValueFrom(stores));
  for (const emitter of ['first', 'second']) {
    store.run(emitter, () => source.next());
    await sleep(1);
  }
  source.complete();
  expect(await result).toEqual(['subscriber', 'subscriber']);
});

it('keeps its queue from being idle between two tasks', async () => {
  const { work } = await countedWork();
  const queue = new SerialQueue();
  let count = 0;
  range(0, 100)
    .pipe(receiveOn(queue))
    .subscribe(() => work((count++, 1)));
  await queue.whenIdle();
  expect(count).toBe(100);
});

it('ends after the source of a reader has closed', async () => {
  let isOpen = true;
  async function* endless() {
    try {
      for (;;) yield 0;
    } finally {
      await sleep(5);
      isOpen = false;
    }
  }
  await lastValueFrom(pullFrom(endless).pipe(take(3), receiveOn(new SerialQueue())));
  expect(isOpen).toBe(false);
});
