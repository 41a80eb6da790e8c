// Programs in which many queues or tasks wait at once. Each sets its scene, and returns the part to measure.
import { NEVER, of, Subject } from 'rxjs';
import { ConcurrentQueue, KeyedQueues, SerialQueue } from 'rx-dispatch';
import { atOnce, heapInUse, sleep, task } from './measure.js';

function failsOnce({ attempt }) {
  if (attempt === 1) throw 'failed';
}

export const crowds = {
  async 'held children, released together'(size) {
    const target = new ConcurrentQueue({ concurrency: 10 });
    const children = new KeyedQueues(() => new SerialQueue({ target }));
    const release = new Subject();
    const retry = { suspend: true, delay: () => release };
    const all = atOnce(size, (key) => children.get(key).run(failsOnce, { retry }));
    // It is the youngest, so all have failed when it runs.
    await target.run(task);
    return () => (release.next(), all);
  },

  'tasks that await one serial queue'(size) {
    const [outer, serial] = [new ConcurrentQueue(), new SerialQueue()];
    // Slow enough for the deadlock check to look at every wait.
    const slow = () => atOnce(size, () => outer.run(() => sleep(2500)));
    return () => Promise.all([serial.run(slow), atOnce(size, () => outer.run(() => serial.run(task)))]);
  },

  'tasks that join one key'(size) {
    const queue = new ConcurrentQueue();
    const token = () => queue.run(() => sleep(10), { key: 'token' });
    return () => atOnce(size, () => queue.run(token));
  },

  'queues over their backlog at once'(size) {
    const target = new ConcurrentQueue({ concurrency: 10 });
    const twoTasks = (queue) => Promise.allSettled([queue.run(task), queue.run(task)]);
    return () => atOnce(size, () => twoTasks(new SerialQueue({ target, backlog: { limit: 1 } })));
  },

  async '`describe()` of children under a full pool'(size) {
    const target = new ConcurrentQueue({ concurrency: 10 });
    for (let index = 0; index < size; index++) new SerialQueue({ target }).dispatch(() => NEVER);
    await sleep(10);
    return () => target.describe();
  },

  'retries in one hold, each on a notifier'(size) {
    return () => retryInOneHold(size, () => {});
  },
};

function retryInOneHold(size, onAttempt) {
  const work = ({ attempt }) => {
    onAttempt(attempt);
    if (attempt <= size) throw 'failed';
  };
  return new SerialQueue().run(work, { retry: { count: size, suspend: true, delay: () => of(0) } });
}

/** The bytes that each retry has added to the live heap, while the hold lasts. */
export async function keptByRetries(size) {
  const heaps = [];
  await retryInOneHold(size, () => {});
  await retryInOneHold(size, (attempt) => (attempt === 1 || attempt > size) && heaps.push(heapInUse()));
  return (heaps[1] - heaps[0]) / size;
}
