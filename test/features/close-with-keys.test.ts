import { ConcurrentQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';

useFakeTime();

it.each([0, 1])(
  'a closed queue takes the work of a shared task, whichever caller is its own (%i)',
  async (own) => {
    const queues = [new ConcurrentQueue(), new ConcurrentQueue()];
    const [closing, sharing] = [queues[own]!, new ConcurrentQueue({ suspended: true })];
    const shared = () => sharing.run(() => closing.run(() => 'done'), { key: 'k' });
    const callers = queues.map((queue) => queue.run(shared));
    await after(1);
    void closing.close();
    sharing.resume();
    expect(await after(1, ...callers)).toEqual(['done', 'done']);
  },
);
