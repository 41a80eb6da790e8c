import { ConcurrentQueue, SerialQueue, type Queue } from 'rx-dispatch';
import { expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

useFakeTime();

function cell(readers: Queue, writers = readers) {
  let stored = 0;
  const load = vi.fn((value = stored) => sleep(10).then(() => value));
  return {
    load,
    read: () => readers.run(() => load(), { key: 'cell' }),
    write: (options = {}) => writers.barrier.run(() => ++stored, options),
  };
}

it.each([0, 5])('gives a read after a barrier the new value, %i ms after the first read', async (ms) => {
  const { read, write, load } = cell(new ConcurrentQueue());
  const first = [read(), read()];
  if (ms > 0) await after(ms);
  expect(await after(50, ...first, write(), read(), read(), write(), read())).toEqual([0, 0, 1, 1, 1, 2, 2]);
  expect(load).toHaveBeenCalledTimes(3);
});

it("goes by a barrier on the queue's target, and not by one on another queue", async () => {
  const target = new ConcurrentQueue();
  const below = cell(new ConcurrentQueue({ target }), target);
  expect(await after(50, below.read(), below.write(), below.read())).toEqual([0, 1, 1]);
  const beside = cell(new ConcurrentQueue({ target }), new ConcurrentQueue({ target }));
  await after(50, beside.read(), beside.write(), beside.read());
  expect(beside.load).toHaveBeenCalledOnce();
});

it('does not let the handler of another queue pass for nested work', async () => {
  const target = new ConcurrentQueue();
  const { read, write } = cell(new ConcurrentQueue({ target }));
  const handler = new SerialQueue({ target }).run(() => Promise.all([read(), write(), read()]));
  expect(await after(50, handler)).toEqual([[0, 1, 1]]);
});

it("lets a running task's nested work join the task ahead of the barrier, which waits for that work", async () => {
  const queue = new ConcurrentQueue();
  const { read, write } = cell(queue);
  expect(await after(50, read(), queue.run(read), write(), read())).toEqual([0, 0, 1, 1]);
});

it('lets callers share a barrier', async () => {
  const queue = new ConcurrentQueue();
  const compact = vi.fn(() => sleep(10));
  await after(50, ...[1, 2, 3].map(() => queue.barrier.run(compact, { key: 'compact' })));
  expect(compact).toHaveBeenCalledOnce();
});

it("keeps a key's tasks from overlapping when the barrier between them is cancelled", async () => {
  const { read, write, load } = cell(new ConcurrentQueue());
  const controller = new AbortController();
  const results = [read(), write({ signal: controller.signal }), read()];
  controller.abort();
  await after(5, ...results);
  expect(load).toHaveBeenCalledOnce();
  expect(await after(15, ...results)).toEqual([0, 'AbortError', 0]);
});

it("keeps a key's tasks from overlapping when the task between them is cancelled with both barriers", async () => {
  const queue = new ConcurrentQueue();
  const { read, write, load } = cell(queue);
  const controller = new AbortController();
  const { signal } = controller;
  const results = [
    read(),
    write({ signal }),
    queue.run(() => 0, { key: 'cell', signal }),
    write({ signal }),
    read(),
  ];
  controller.abort();
  await after(5, ...results);
  expect(load).toHaveBeenCalledOnce();
});
