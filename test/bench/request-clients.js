// Small POSTs through each way of queueing `fetch`, to a global `fetch` that answers at once.
import { atOnce, heapInUse, median, sleep } from './measure.js';

const CONCURRENCY = 8;

async function ours(options) {
  const [{ ConcurrentQueue }, { queuedFetch }] = [
    await import('rx-dispatch'),
    await import('rx-dispatch/http'),
  ];
  return () => queuedFetch(new ConcurrentQueue({ concurrency: CONCURRENCY }), options);
}

/** Each gives a function that makes a new queue, and returns its `fetch`. */
const clients = {
  'rx-dispatch': () => ours(),
  'rx-dispatch, with `authorize`': () =>
    ours({
      origins: () => true,
      authorize: (request) => request.headers.set('Authorization', 'Bearer token'),
    }),
  async 'p-queue'() {
    const { default: PQueue } = await import('p-queue');
    return () => {
      const queue = new PQueue({ concurrency: CONCURRENCY });
      return (url, init) => queue.add(() => fetch(url, init));
    };
  },
};

const post = (send, index) =>
  send(`https://api.example.com/items/${index}`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ index }),
  });

/** Bytes, with the caller's promise and arguments. */
export async function heapForEach(name, size) {
  globalThis.fetch = () => new Promise(() => {});
  const send = (await clients[name]())();
  for (let index = 0; index < 100; index++) post(send, index);
  await sleep(10);
  const before = heapInUse();
  globalThis.waiting = Array.from({ length: size }, (_, index) => post(send, index));
  await sleep(10);
  return (heapInUse() - before) / size;
}

/** Microseconds on all threads, the collector's too: the median of five runs, after one to warm up. */
export async function processorTimeForEach(name, size) {
  globalThis.fetch = async () =>
    new Response('{"ok":true}', { headers: { 'Content-Type': 'application/json' } });
  const create = await clients[name]();
  const times = [];
  for (let run = 0; run < 6; run++) {
    const send = create();
    const before = process.cpuUsage();
    await atOnce(size, async (index) => (await post(send, index)).json());
    const { user, system } = process.cpuUsage(before);
    times.push((user + system) / size);
  }
  return median(times.slice(1));
}
