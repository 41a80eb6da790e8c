// A promise that has timed out goes on. What its end, or its silence, does to a task that waits to retry.
import { describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, SerialQueue, type TaskContext } from 'rx-dispatch';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep, thrower } from '../support/helpers.js';

useFakeTime();

describe('an attempt that fulfils after its timeout', () => {
  it.each([{}, { abandon: true }, { retry: { suspend: true } }])(
    'is the answer, with %j',
    async (options) => {
      const queue = new SerialQueue();
      const charge = vi.fn(() => sleep(60).then(() => 'charged'));
      expect(await after(60, queue.run(charge, { timeout: 30, retry: 3, ...options }))).toEqual(['charged']);
      expect([charge.mock.calls.length, queue.isSuspended, vi.getTimerCount()]).toEqual([1, false, 0]);
    },
  );

  it.each<[string, (context: TaskContext) => Promise<unknown>]>([
    ['has read its signal', ({ signal }) => sleep(60).then(() => (signal.aborted ? 'half' : 'whole'))],
    ['has been told by yield()', (context) => sleep(60).then(() => context.yield().catch(() => 'half'))],
    ['rejects', () => sleep(60).then(thrower('late'))],
  ])('is no answer if it %s', async (_, first) => {
    const work = (context: TaskContext) =>
      context.attempt === 1 ? first(context) : Promise.resolve('again');
    expect(await after(2000, new SerialQueue().run(work, { timeout: 30, retry: 1 }))).toEqual(['again']);
  });

  it('is no answer once the next attempt has begun', async () => {
    const work = ({ attempt }: TaskContext) => sleep(attempt === 1 ? 40 : 20).then(() => attempt);
    const options = { timeout: 30, abandon: true, retry: { delay: 0 } };
    expect(await after(100, new SerialQueue().run(work, options))).toEqual([2]);
  });

  it('changes nothing for a task that has no retry', async () => {
    expect(
      await after(
        30,
        new SerialQueue().run(() => sleep(60), { timeout: 30 }),
      ),
    ).toEqual(['TimeoutError']);
  });
});

it.each([{ delay: 500 }, { delay: 500, suspend: true }, { delay: () => sleep(500) }])(
  'fails a task whose attempt is still pending ten timeouts after its retry was due, and keeps the slot: %j',
  async (retry) => {
    const queue = new ConcurrentQueue();
    const answer = queue.run(() => new Promise(() => {}), { timeout: 100, retry });
    expect([await after(1599, answer), await after(1, answer)]).toEqual([['pending'], ['TimeoutError']]);
    expect([queue.running, queue.isSuspended, vi.getTimerCount()]).toEqual([1, false, 0]);
  },
);
