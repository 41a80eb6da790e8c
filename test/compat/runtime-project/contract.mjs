// What must hold on every runtime. Each case returns what it saw, beside what it should have seen.
import { ConcurrentQueue, DispatchGroup, KeyedQueues, Semaphore, SerialQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { batched, batchMap, iterate, orderedMap, pullFrom } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { record } from 'rx-dispatch/trace';
import { lastValueFrom, NEVER, observeOn, of, retry, toArray } from 'rxjs';

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nameOf = (promise) => promise.catch((error) => error.name);

/** `AsyncLocalStorage` is undefined where the runtime has none. */
const cases = (AsyncLocalStorage) => ({
  async 'a barrier runs alone, and the rest within the limit'() {
    const queue = new ConcurrentQueue({ concurrency: 2 });
    const work = async () => {
      await sleep(20);
      return queue.running;
    };
    const first = queue.run(work);
    return [
      await Promise.all([first, queue.run(() => sleep(40)), queue.barrier.run(work)]),
      [2, undefined, 1],
    ];
  },

  async 'the most urgent task goes first, among sibling queues too'() {
    const target = new ConcurrentQueue({ concurrency: 1 });
    const order = [];
    const submit = (priority) => new SerialQueue({ target }).run(() => order.push(priority), { priority });
    await Promise.all([1, 3, 2].map(submit));
    return [order, [3, 2, 1]];
  },

  async 'a rate limit holds'() {
    const queue = new ConcurrentQueue({ rateLimit: { limit: 2, per: 30 } });
    const times = await Promise.all([1, 2, 3, 4, 5].map(() => queue.run(() => Date.now())));
    return [times.slice(2).map((time, index) => time - times[index] >= 30), [true, true, true]];
  },

  async 'a timeout and an abort each free the slot'() {
    const queue = new SerialQueue();
    const controller = new AbortController();
    const slow = nameOf(queue.run(() => NEVER, { timeout: 5 }));
    const aborted = nameOf(queue.run(() => (controller.abort(), NEVER), { signal: controller.signal }));
    return [
      await Promise.all([slow, aborted, queue.run(() => 'next')]),
      ['TimeoutError', 'AbortError', 'next'],
    ];
  },

  async 'failures share one recovery'() {
    const queue = new ConcurrentQueue();
    let recoveries = 0;
    const work = async () => (await sleep(1), recoveries > 0 ? 'ok' : Promise.reject(new Error('expired')));
    const retry = { suspend: true, delay: 5, recover: async () => void recoveries++ };
    const results = await Promise.all([1, 2].map(() => queue.run(work, { retry })));
    return [
      [...results, recoveries],
      ['ok', 'ok', 1],
    ];
  },

  async 'operators keep the order'() {
    const queue = new ConcurrentQueue();
    const values = of(9, 1, 5).pipe(
      orderedMap(queue, (ms) => sleep(ms).then(() => ms)),
      observeOn(new SerialQueue()),
    );
    return [await lastValueFrom(values.pipe(toArray())), [9, 1, 5]];
  },

  async 'a pipe reads as fast as its loop, and keys are batched'() {
    let [read, taken, most] = [0, 0, 0];
    function* numbers() {
      while (read < 300) yield read++;
    }
    const queue = new SerialQueue();
    const sizes = pullFrom(numbers(), { buffer: 1 }).pipe(
      batchMap(queue, async (batch) => batch.length, { maxSize: 10 }),
    );
    for await (const size of iterate(sizes))
      most = Math.max(most, read - (taken += await sleep(1).then(() => size)));
    const sizeOfBatch = batched(queue, (keys) => keys.map(() => keys.length));
    return [
      [taken, most < 100, await Promise.all([sizeOfBatch('a'), sizeOfBatch('b')])],
      [300, true, [2, 2]],
    ];
  },

  async 'groups, semaphores, keyed queues and traces work'() {
    const queues = new KeyedQueues((label) => new SerialQueue({ label }));
    const [group, semaphore, trace] = [new DispatchGroup(), new Semaphore(1), record(queues.get('a'))];
    const done = [];
    for (const key of ['a', 'b'])
      queues
        .get(key)
        .dispatch(() => semaphore.run(() => sleep(1).then(() => done.push(key))), { group, label: 'job' });
    await group.wait();
    return [
      [done, trace.toText().includes('job')],
      [['a', 'b'], true],
    ];
  },

  async 'an endless backlog lets a timer fire'() {
    const queue = new SerialQueue();
    let hasFired = false;
    setTimeout(() => (hasFired = true), 1);
    while (!hasFired) await queue.run(() => {});
    return [hasFired, true];
  },

  async 'endless refusals let a timer fire and another queue go on'() {
    const queue = new SerialQueue({ backlog: { limit: 0 } });
    const subscriptions = [queue.defer(() => NEVER), queue.defer(() => NEVER).pipe(retry())].map((each) =>
      each.subscribe(),
    );
    await sleep(5);
    const running = await new SerialQueue().run(() => queue.running);
    for (const subscription of subscriptions.reverse()) subscription.unsubscribe();
    return [running, 1];
  },

  async 'a backlog keeps its limit beside a busy sibling'() {
    const target = new ConcurrentQueue({ backlog: { limit: 2 } });
    const [child, sibling] = [new SerialQueue({ target, suspended: true }), new SerialQueue({ target })];
    let isBusy = true;
    const again = () => void (isBusy && sibling.dispatch(again));
    again();
    const last = await [1, 2, 3, 4].map(() => nameOf(child.run(() => {}))).at(-1);
    isBusy = false;
    child.cancelAll();
    return [last, 'QueueFullError'];
  },

  async 'a task that yields lets a timer fire'() {
    let hasFired = false;
    await new SerialQueue().run(async (task) => {
      setTimeout(() => (hasFired = true), 1);
      while (!hasFired) await task.yield();
    });
    return [hasFired, true];
  },

  async 'a task sees the store of its own submitter'() {
    if (!AsyncLocalStorage) return [];
    const [queue, storage] = [new SerialQueue(), new AsyncLocalStorage()];
    const submit = (name) =>
      storage.run(name, () => queue.run(() => sleep(1).then(() => storage.getStore())));
    return [await Promise.all(['a', 'b', 'c'].map(submit)), ['a', 'b', 'c']];
  },

  async 'queuedFetch sends a body again after a 429, unless it is a stream'() {
    const [url, method] = ['http://api.test/', 'POST'];
    async function outcomeOf(...args) {
      let calls = 0;
      const server = async (request) =>
        new Response(await request.text(), {
          status: ++calls === 1 ? 429 : 200,
          headers: { 'Retry-After': '0' },
        });
      const response = await queuedFetch(new SerialQueue(), { fetch: server })(...args);
      return `${response.status} ${await response.clone().text()} ${await response.text()}`;
    }
    const stream = () => ({ method, body: new Blob(['s']).stream(), duplex: 'half' });
    return [
      [
        await outcomeOf(url, { method, body: 'a' }),
        await outcomeOf(url, stream()),
        await outcomeOf(new Request(url, stream())),
      ],
      ['200 a a', '429 s s', '429 s s'],
    ];
  },

  async 'queuedFetch follows a redirect to another origin without the token'() {
    const seen = [];
    async function server(request) {
      const { url, redirect, headers } = request;
      seen.push([redirect, headers.get('X-Key'), await request.text()]);
      const isHome = url.includes('api.test');
      return new Response(null, isHome ? { status: 307, headers: { Location: 'http://other.test/' } } : {});
    }
    const authorize = ({ headers }) => headers.set('X-Key', 'key');
    const send = queuedFetch(new SerialQueue(), { origins: ['http://api.test'], authorize, fetch: server });
    const { url, redirected } = await send('http://api.test/', { method: 'POST', body: 'a' });
    return [
      [url, redirected, ...seen],
      ['http://other.test/', true, ['manual', 'key', 'a'], ['manual', null, 'a']],
    ];
  },

  'marbles run in virtual time'() {
    let hasRun = false;
    marbles(({ cold, expectObservable }) => {
      const values = cold('ab|').pipe(orderedMap(new SerialQueue(), (value) => cold('--v|', { v: value })));
      expectObservable(values).toBe('--a--b|');
      hasRun = true;
    })();
    return [hasRun, true];
  },
});

/** Throws at the first case that fails. Returns how many passed. */
export async function checkContract(AsyncLocalStorage) {
  const all = Object.entries(cases(AsyncLocalStorage));
  for (const [title, check] of all) {
    const [actual, expected] = (await check()).map((value) => JSON.stringify(value));
    if (actual !== expected) throw new Error(`${title}: expected ${expected}, got ${actual}`);
  }
  return all.length;
}
