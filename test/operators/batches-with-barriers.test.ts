import { ConcurrentQueue } from 'rx-dispatch';
import { batched } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';

useFakeTime();

it.each([0, 50])('gives a read after a barrier the new value, with a linger of %i', async (linger) => {
  const queue = new ConcurrentQueue();
  let stored = 0;
  const read = batched(queue, (keys: string[]) => keys.map(() => stored), { linger });
  const write = () => queue.barrier.run(() => ++stored);
  expect(await after(50, read('a'), write(), read('a'), read('b'), write(), read('b'))).toEqual([
    0, 1, 1, 1, 2, 2,
  ]);
});

it.each([0, 5])(
  "lets batches that are barriers fill, until somebody else's barrier comes (%i)",
  async (linger) => {
    const queue = new ConcurrentQueue();
    const calls: string[] = [];
    const store = (keys: string[]) => (calls.push(keys.join('')), keys);
    const write = batched(queue.barrier, store, { by: (key) => key < 'a', linger });
    await after(
      10,
      ...[...'aXbY'].map((key) => write(key)),
      queue.barrier.run(() => calls.push('|')),
      ...[...'ZcdW'].map((key) => write(key)),
    );
    expect(calls).toEqual(['ab', 'XY', '|', 'ZW', 'cd']);
  },
);

it("lets a running task's nested work join the batch ahead of a barrier, which waits for that work", async () => {
  const queue = new ConcurrentQueue();
  const read = batched(queue, (keys: string[]) => keys.map(() => keys.join('')));
  expect(
    await after(
      0,
      queue.run(() => read('b')),
      read('a'),
      queue.barrier.run(() => 'done'),
    ),
  ).toEqual(['ab', 'ab', 'done']);
});

it('loads equal keys once within each answer of by', async () => {
  const calls: string[] = [];
  const load = batched(new ConcurrentQueue(), (keys: string[]) => (calls.push(keys.join('')), keys), {
    by: (key) => key < 'a',
  });
  expect(await after(0, ...[...'aXaXb'].map((key) => load(key)))).toEqual([...'aXaXb']);
  expect(calls).toEqual(['ab', 'X']);
});
