// node --expose-gc workloads.js <workload> <contender> <size>: measures one thing, and prints one number.
import { contenders } from './contenders.js';
import {
  atOnce,
  busyTime,
  heapInUse,
  longestStall,
  median,
  microsecondsEach,
  randoms,
  sleep,
  task,
} from './measure.js';

const rx = async () => ({
  ...(await import('rxjs')),
  ...(await import('rx-dispatch')),
  ...(await import('rx-dispatch/operators')),
});

/** The part of a crowd's program that is measured, after one run of it to warm up. */
async function crowd(name, size) {
  const { crowds } = await import('./crowds.js');
  await (
    await crowds[name](size)
  )();
  return crowds[name](size);
}

/** `operator` is ours, on a serial queue. The peer is always `observeOn(asapScheduler)`. */
async function observing(operator, name) {
  const all = await rx();
  const { asapScheduler, lastValueFrom, observeOn, range, SerialQueue } = all;
  const through = name === 'asapScheduler' ? observeOn(asapScheduler) : all[operator](new SerialQueue());
  return (count) => lastValueFrom(range(0, count).pipe(through));
}

const WARM = { warmUps: 200, runs: 51 };
const COLD = { warmUps: 0, runs: 5 };
const FIRST = { warmUps: 0, runs: 1 };
const observed = (operator, runs) => async (name, size) =>
  microsecondsEach(await observing(operator, name), size, runs);

const pipes = () => import('./pipe-workloads.js');

const workloads = {
  pipePeak: async (way, size) => (await pipes()).peakOfThreeStages(way, size),
  pipeItem: async (name, size) => (await pipes()).timeForEachItem(name, size),
  pipeKey: async (name, size) => (await pipes()).timeForEachKey(name, size),
  steadyCalls: async (name, size) => (await pipes()).steadyKeys(name, size, 'calls'),
  steadyWait: async (name, size) => (await pipes()).steadyKeys(name, size, 'wait'),

  async requestLeak(name, size) {
    return (await import('./request-mishaps.js')).heapGrowth(name, size);
  },

  async requestHeap(name, size) {
    return (await import('./request-clients.js')).heapForEach(name, size);
  },

  async requestTime(name, size) {
    return (await import('./request-clients.js')).processorTimeForEach(name, size);
  },

  async burst(name, size) {
    const create = await contenders[name]();
    return microsecondsEach((count, submit = create(8)) => atOnce(count, () => submit(task)), size);
  },

  async reused(name, size) {
    const submit = (await contenders[name]())(8);
    return microsecondsEach((count) => atOnce(count, () => submit(task)), size);
  },

  async collected(name, size) {
    const create = await contenders[name]();
    return microsecondsEach((count, submit = create(8)) => atOnce(count, () => submit(task)), size, {
      collect: true,
    });
  },

  async sequence(name, size) {
    const create = await contenders[name]();
    return microsecondsEach(async (count, submit = create(8)) => {
      for (let index = 0; index < count; index++) await submit(task);
    }, size);
  },

  async priorities(name, size) {
    const create = await contenders[name]();
    const priorities = randoms(size).map((random) => Math.floor(random * 100));
    return microsecondsEach(
      (count, submit = create(8)) => atOnce(count, (index) => submit(task, priorities[index])),
      size,
    );
  },

  async map(name, size) {
    const { ConcurrentQueue, dispatchMap, lastValueFrom, mergeMap, range } = await rx();
    const operator =
      name === 'mergeMap' ? mergeMap(task, 8) : dispatchMap(new ConcurrentQueue({ concurrency: 8 }), task);
    return microsecondsEach((count) => lastValueFrom(range(0, count).pipe(operator)), size);
  },

  observeOn: observed('observeOn', WARM),
  coldObserveOn: observed('observeOn', COLD),
  firstObserveOn: observed('observeOn', FIRST),
  receiveOn: observed('receiveOn', WARM),
  firstReceiveOn: observed('receiveOn', FIRST),

  /** Bytes for each waiting task, with its promise and its place in the array that keeps the promises. */
  async heap(name, size) {
    const submit = (await contenders[name]())(1);
    await atOnce(Math.min(size, 100), () => submit(task));
    const before = heapInUse();
    globalThis.kept = [submit(() => new Promise(() => {})), Array.from({ length: size }, () => submit(task))];
    await sleep(50);
    return (heapInUse() - before) / size;
  },

  async stall(name, size) {
    const submit = (await contenders[name]())(8);
    const busy = async () => {
      for (const end = performance.now() + 0.25; performance.now() < end;);
    };
    const stalls = [];
    while (stalls.length < 3) stalls.push(await longestStall(() => atOnce(size, () => submit(busy))));
    return median(stalls);
  },

  async growth(name, size) {
    const { ConcurrentQueue, dispatchMap, lastValueFrom, NEVER, orderedMap, range, SerialQueue } = await rx();
    const { batchMap, iterate, receiveOn, Subject } = await rx();
    const pool = (options) => new ConcurrentQueue({ concurrency: 8, ...options });
    const chance = randoms(size);
    const shuffled = new Map(
      [size, 10_000].map((count) => [count, [...Array(count).keys()].sort((a, b) => chance[a] - chance[b])]),
    );
    const shapes = {
      'plain tasks': (count, queue = pool()) => atOnce(count, () => queue.run(task)),
      'random priorities': (count, queue = pool()) =>
        atOnce(count, (index) => queue.run(task, { priority: chance[index] })),
      'a barrier every 100': (count, queue = pool()) =>
        atOnce(count, (index) => (index % 100 ? queue : queue.barrier).run(task)),
      'cancelling in random order': (count, queue = pool()) => {
        const waiting = queue.defer(() => NEVER);
        const subscriptions = Array.from({ length: count }, () => waiting.subscribe());
        for (const index of shuffled.get(count)) subscriptions[index].unsubscribe();
        return queue.whenIdle();
      },
      'a serial child for every 10': (count, target = pool()) => {
        const children = Array.from({ length: count / 10 }, () => new SerialQueue({ target }));
        return atOnce(count, (index) => children[index % children.length].run(task));
      },
      'a tree for each task': (count) => atOnce(count, () => new SerialQueue().run(task)),
      // The window is kept, and is never the bottleneck: what is measured is its cost.
      'rate-limited starts': (count, queue = pool({ rateLimit: { limit: count / 2, per: 10 } })) =>
        atOnce(count, () => queue.run(task)),
      receiveOn: (count) => lastValueFrom(range(0, count).pipe(receiveOn(new SerialQueue()))),
      dispatchMap: (count) => lastValueFrom(range(0, count).pipe(dispatchMap(pool(), task))),
      orderedMap: (count) => lastValueFrom(range(0, count).pipe(orderedMap(pool(), task))),
      '`batchMap` with `split`, and 1% bad values': (count) => {
        const insert = async (rows) => rows.some((row) => row % 100 === 0) && Promise.reject('bad');
        const options = { maxSize: 100, split: () => true, catchError: () => [0] };
        return lastValueFrom(range(0, count).pipe(batchMap(new SerialQueue(), insert, options)));
      },
      'calls of `next` that wait on `iterate`': (count, source = new Subject()) => {
        const iterator = iterate(source)[Symbol.asyncIterator]();
        const answers = atOnce(count, () => iterator.next());
        range(0, count).subscribe(source);
        return answers;
      },
    };
    return microsecondsEach(shapes[name], size, { runs: 3, warmUpSize: 10_000 });
  },

  crowdTime: async (name, size) => busyTime(await crowd(name, size)),
  crowdStall: async (name, size) => longestStall(await crowd(name, size)),
  keptByRetries: async (_, size) => (await import('./crowds.js')).keptByRetries(size),

  /** The most megabytes of live heap at any of ten points on the way. */
  async flat(name, size) {
    const { ConcurrentQueue, dispatchFrom, KeyedQueues, lastValueFrom, SerialQueue } = await rx();
    const pool = new ConcurrentQueue({ concurrency: 8 });
    let peak = 0;
    function* items() {
      for (let item = 1; item <= size; item++) {
        if (item % (size / 10) === 0) peak = Math.max(peak, heapInUse());
        yield item;
      }
    }
    const queues = new KeyedQueues(() => new SerialQueue({ target: pool }));
    await lastValueFrom(
      dispatchFrom(name === 'KeyedQueues' ? (key) => queues.get(key) : pool, items(), task),
    );
    return peak / 2 ** 20;
  },
};

const [workload, name, size] = process.argv.slice(2);
console.log(await workloads[workload](name, Number(size)));
process.exit();
