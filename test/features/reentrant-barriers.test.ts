import { ConcurrentQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { failing } from '../support/helpers.js';

useFakeTime();

it('runs a reentrant barrier inside a barrier, and keeps the line behind it', async () => {
  const queue = new ConcurrentQueue();
  const outer = queue.barrier.run(() => queue.barrier.run(() => 'inner', { reentrant: true }));
  expect(await after(0, outer, queue.barrier.run(failing(0)), queue.run(failing(0)))).toEqual([
    'inner',
    'done',
    'done',
  ]);
});
