// Programs in which many queues or tasks wait at once. Each sets its scene, and returns the part to measure.
import assert from 'node:assert/strict';
import { EMPTY, NEVER, of, Subject, VirtualTimeScheduler } from 'rxjs';
import { ConcurrentQueue, KeyedQueues, Quota, SerialQueue, WorkItem } from 'rx-dispatch';
import { dispatchMap, pullFrom } from 'rx-dispatch/operators';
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

  'waiting items that each get a new priority'(size) {
    const queue = new ConcurrentQueue({ concurrency: 6, suspended: true });
    const items = Array.from({ length: size }, () => queue.dispatch(task));
    return () => items.forEach((item, index) => (item.priority = (index * 7919) % 100));
  },

  'callers of one key that each lower their priority'(size) {
    const queue = new ConcurrentQueue({ suspended: true });
    const items = Array.from({ length: size }, (_, priority) => queue.dispatch(task, { key: 1, priority }));
    return () => {
      for (const item of items.toReversed()) item.priority = -1;
      assert.equal(items[0].priority, -1);
    };
  },

  'a chain of dependencies that is lifted'(size) {
    const queue = new ConcurrentQueue({ suspended: true });
    const first = queue.dispatch(task);
    let last = first;
    for (let index = 0; index < size; index++) last = queue.dispatch(task, { after: [last] });
    return () => {
      last.priority = 1;
      assert.equal(first.priority, 1);
    };
  },

  'readers that feed one stage'(size) {
    const items = new Subject();
    const queue = new SerialQueue();
    items.pipe(dispatchMap(queue, task)).subscribe();
    return () => atOnce(size, () => pullFrom([1, 2]).forEach((item) => items.next(item)));
  },

  'work items with dependencies that join one key'(size) {
    const queue = new ConcurrentQueue({ suspended: true });
    // The key's task waits at the end of a long chain, and each item has to know that it is not a part of that chain.
    const head = new WorkItem(task);
    let last = head;
    for (let index = 0; index < size; index++) last = queue.dispatch(task, { after: [last] });
    queue.dispatch(task, { key: 'report', after: [last] });
    const items = Array.from({ length: size }, () =>
      queue.dispatch(task, { key: 'report', after: [queue.dispatch(task)] }),
    );
    return () => (queue.resume(), queue.dispatch(head, { priority: -1 }), items.at(-1).wait());
  },

  '`state$` subscribers, added and removed'(size) {
    const queue = new SerialQueue();
    return () => {
      const subscriptions = Array.from({ length: size }, () => queue.state$.subscribe());
      for (const subscription of subscriptions) subscription.unsubscribe();
    };
  },

  'waiting tasks that each lower `quota.limit`'(size) {
    const quota = new Quota({ unit: 'tokens', limit: 1e9, per: 1000 });
    const queue = new SerialQueue({ quotas: [quota] });
    return () => atOnce(size, () => queue.run(() => quota.limit--, { cost: { tokens: 1 } }));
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

  // These three are given as the time for one task, so `STEADY` in scale.ts has to know how many they measure.

  'busy children of a fair queue'(size) {
    const target = new ConcurrentQueue({ concurrency: 8, fair: true });
    const children = Array.from(
      { length: size },
      (_, index) => new ConcurrentQueue({ target, share: 1 + (index % 3) }),
    );
    // One count for all, so that those with larger shares do not end early and leave a smaller crowd.
    let left = size * 100;
    const keepBusy = async (child) => {
      while (left-- > 0) await child.run(task);
    };
    // Two to a child, so that it never goes idle between its tasks.
    return () => atOnce(size * 2, (index) => keepBusy(children[index % size]));
  },

  'starts that a full window remembers'(size) {
    const { clock, queue, per, submit } = fullWindow(size);
    // Twice round, which includes cutting off what the window has forgotten.
    let left = size * 2;
    const next = () => left-- > 0 && submit(1, next);
    return () => {
      for (let index = 0; index < 2 * STARTS_A_MS; index++) next();
      clock.flush();
      assert.deepEqual([queue.waiting, clock.now()], [0, 3 * per - 1]);
    };
  },

  'small charges that a dear task waits behind'(size) {
    const { clock, queue, per, submit } = fullWindow(size);
    return () => {
      submit(size * 0.9);
      // Half of the charges come back meanwhile, which is not enough for it.
      for (let time = per; time < per * 1.5; time++) {
        for (let index = 0; index < 2 * STARTS_A_MS; index++) submit(1);
        clock.maxFrames = clock.frame = time;
        clock.flush();
      }
      assert.equal(queue.waiting, size + 1);
    };
  },
};

const STARTS_A_MS = 10;

/** A queue in virtual time whose quota is spent, by `size` tasks that are spread evenly over its window. */
function fullWindow(size) {
  const clock = new VirtualTimeScheduler();
  const per = size / STARTS_A_MS;
  const queue = new ConcurrentQueue({ clock, quotas: [new Quota({ unit: 'tokens', limit: size, per })] });
  const submit = (tokens, complete) => queue.defer(() => EMPTY, { cost: { tokens } }).subscribe({ complete });
  for (let time = 0; time < per; time++) {
    clock.frame = time;
    for (let index = 0; index < STARTS_A_MS; index++) submit(1);
    clock.flush();
  }
  return { clock, queue, per, submit };
}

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
