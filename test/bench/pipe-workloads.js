// The workloads of pipes.ts. Each is imported only in the process that measures it.
import { atOnce, heapInUse, microsecondsEach, sleep } from './measure.js';

const rx = async () => ({
  ...(await import('rxjs')),
  ...(await import('rx-dispatch')),
  ...(await import('rx-dispatch/operators')),
});

const pass = async (item) => item;
const passAll = async (keys) => keys;

function* upTo(size, onItem) {
  for (let item = 1; item <= size; item++) {
    onItem?.(item);
    yield item;
  }
}

async function count(values) {
  let total = 0;
  for await (const _ of values) total++;
  return total;
}

/** Three stages at concurrency 8, under a `for await` loop. Each resolves to how many items came through. */
const threeStages = {
  async 'rx-dispatch'(stage = 'dispatchMap') {
    const library = await rx();
    const next = () => library[stage](new library.ConcurrentQueue({ concurrency: 8 }), pass);
    return (size) => count(library.iterate(library.pullFrom(upTo(size)).pipe(next(), next(), next())));
  },
  'rx-dispatch, in order': () => threeStages['rx-dispatch']('orderedMap'),
  async 'rx-dispatch, in batches'() {
    const { batchMap, ConcurrentQueue, iterate, mergeAll, pipe, pullFrom } = await rx();
    const next = () =>
      pipe(batchMap(new ConcurrentQueue({ concurrency: 8 }), pass, { maxSize: 100 }), mergeAll());
    return (size) => count(iterate(pullFrom(upTo(size)).pipe(next(), next(), next())));
  },
  async 'p-map'(preserveOrder = false) {
    const { pMapIterable } = await import('p-map');
    const next = (items) => pMapIterable(items, pass, { concurrency: 8, preserveOrder });
    return (size) => count(next(next(next(upTo(size)))));
  },
  'p-map, in order': () => threeStages['p-map'](true),
};

/** Each makes a function of one key from `load`, with batches of `maxSize` at most and `concurrency` of them at once. */
const loaders = {
  async 'rx-dispatch'() {
    const { batched, ConcurrentQueue } = await rx();
    return (load, maxSize, concurrency) => batched(new ConcurrentQueue({ concurrency }), load, { maxSize });
  },
  async DataLoader(cache = true) {
    const [{ default: DataLoader }, { default: pLimit }] = [
      await import('dataloader'),
      await import('p-limit'),
    ];
    return (load, maxBatchSize, concurrency) => {
      const limit = concurrency < Infinity && pLimit(concurrency);
      // Emptying the cache at each batch is how DataLoader's manual loads equal keys once without being a cache.
      const loadBatch = (keys) => (loader.clearAll(), limit ? limit(load, keys) : load(keys));
      const loader = new DataLoader(loadBatch, { maxBatchSize, cache });
      return (key) => loader.load(key);
    };
  },
  'DataLoader, no cache': () => loaders.DataLoader(false),
  ...Object.fromEntries([10, 25, 50].map((ms) => [`bufferTime(${ms})`, () => buffered(ms)])),
};

async function buffered(ms) {
  const { bufferTime, filter, mergeMap, Subject } = await rx();
  return (load, maxSize, concurrency) => {
    const calls = new Subject();
    const loadAll = async (batch) => {
      const results = await load(batch.map(({ key }) => key));
      batch.forEach(({ resolve }, index) => resolve(results[index]));
    };
    calls
      .pipe(
        bufferTime(ms, null, maxSize),
        filter((batch) => batch.length > 0),
        mergeMap(loadAll, concurrency),
      )
      .subscribe();
    return (key) => new Promise((resolve) => calls.next({ key, resolve }));
  };
}

export async function timeForEachItem(name, size) {
  const run = await threeStages[name]();
  return microsecondsEach(async (items) => {
    if ((await run(items)) !== items) throw new Error(`${name} has lost items.`);
  }, size);
}

export async function timeForEachKey(name, size) {
  const create = await loaders[name]();
  return microsecondsEach(async (keys) => {
    const load = create(passAll, 1000, Infinity);
    for (let first = 0; first < keys; first += 1000) await atOnce(1000, (index) => load(first + index));
  }, size);
}

/** `size` keys come one a millisecond. Resolves to the calls of the loader, or the longest wait of a key in milliseconds. */
export async function steadyKeys(name, size, figure) {
  let [calls, longestWait] = [0, 0];
  const load = (await loaders[name]())((keys) => (calls++, sleep(50).then(() => keys)), 1000, 2);
  const answers = [];
  for (const began = performance.now(); answers.length < size; await sleep(1)) {
    // A timer of 1 ms takes a little longer, so now and then two keys are due.
    while (answers.length < Math.min(size, performance.now() - began)) {
      const asked = performance.now();
      answers.push(
        load(answers.length).then(() => (longestWait = Math.max(longestWait, performance.now() - asked))),
      );
    }
  }
  await Promise.all(answers);
  return figure === 'calls' ? calls : longestWait;
}

/** The most megabytes of live heap at any of ten points on the way. The last stage is one at a time, and waits for I/O. */
export async function peakOfThreeStages(way, size) {
  const {
    ConcurrentQueue,
    count,
    dispatchMap,
    groupBy,
    lastValueFrom,
    mergeMap,
    orderedMap,
    pipe,
    pullFrom,
    SerialQueue,
    share,
  } = await rx();
  let peak = 0;
  const items = upTo(size, (item) => item % (size / 10) === 0 && (peak = Math.max(peak, heapInUse())));
  const stages = pipe(
    dispatchMap(new ConcurrentQueue({ concurrency: 8 }), async (id) => ({ id, text: `document ${id}` })),
    orderedMap(new ConcurrentQueue({ concurrency: 8 }), pass),
    dispatchMap(new SerialQueue(), () => new Promise((resolve) => setImmediate(resolve))),
  );
  const shared = pullFrom(items).pipe(share());
  const sinks = {
    plain: [pullFrom(items).pipe(stages)],
    share: [shared.pipe(stages), shared.pipe(dispatchMap(new SerialQueue(), pass))],
    groupBy: [
      pullFrom(items).pipe(
        groupBy((id) => id % 100),
        mergeMap(stages),
      ),
    ],
  }[way];
  for (const stored of await Promise.all(sinks.map((sink) => lastValueFrom(sink.pipe(count())))))
    if (stored !== size) throw new Error(`Only ${stored} of ${size} items came through.`);
  return peak / 2 ** 20;
}
