// A Cloudflare Worker whose requests share queues. test/compat/workerd.ts sends the requests.
import { ConcurrentQueue, currentQueue, Semaphore, SerialQueue, trackQueuesAcrossAwait } from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { withSemaphore } from 'rx-dispatch/operators';
import { defer, lastValueFrom } from 'rxjs';
import { checkContract, sleep } from './contract.mjs';

// Under `nodejs_als` the module can be imported and no more, and with no flag not even that.
const AsyncLocalStorage = await import('node:async_hooks').then(
  (hooks) => hooks.AsyncLocalStorage,
  () => undefined,
);
const storage = AsyncLocalStorage && new AsyncLocalStorage();

const serial = new SerialQueue();
const limited = new ConcurrentQueue({ rateLimit: { limit: 1, per: 100 } });
const small = new core.SerialQueue({ features: [core.cloudflareWorkers] });
const held = new ConcurrentQueue();
const atLoad = (await Promise.all(Array.from({ length: 2000 }, () => serial.run(() => 'ran')))).at(-1);
const semaphore = new Semaphore(1);
let keyedRuns = 0;
let recoveries = 0;

const routes = {
  contract: () => checkContract(AsyncLocalStorage),
  atLoad: () => atLoad,

  async drain() {
    const queue = new SerialQueue();
    let count = 0;
    await Promise.all(Array.from({ length: 30_000 }, () => queue.run(async () => count++)));
    return count;
  },

  /** Each submission has a microtask of its own. A request may have only 10,000 timers. */
  async trickle() {
    const queue = new SerialQueue({ suspended: true });
    const tasks = [];
    for (let index = 0; index < 12_000; index++) {
      tasks.push(queue.run(() => 1));
      await null;
    }
    await sleep(1);
    queue.resume();
    return (await Promise.all(tasks)).length;
  },

  /** Only its own request may read a body. */
  echo: (request) =>
    serial.run(async () => {
      await sleep(20);
      return [await request.text(), storage?.getStore() ?? request.headers.get('name'), serial.running];
    }),
  coreEcho: (request) => small.run(() => sleep(20).then(() => request.text())),
  withoutFeature() {
    try {
      return new core.SerialQueue().label;
    } catch (error) {
      return error.message;
    }
  },
  permit: (request) => semaphore.run(() => sleep(20).then(() => request.text())),
  permitInPipe: (request) =>
    lastValueFrom(defer(() => sleep(20).then(() => request.text())).pipe(withSemaphore(semaphore))),
  idle: () => serial.whenIdle().then(() => 'idle'),

  limited: () => limited.run(() => Date.now()),
  keyed: () => serial.run(async () => (await sleep(300), ++keyedRuns), { key: 'one' }),

  /** Ends while one task runs, another waits, and a permit is taken. */
  async forget() {
    for (let index = 0; index < 2; index++) serial.run(() => sleep(60_000)).catch(() => {});
    semaphore.run(() => sleep(60_000));
    await sleep(5);
  },

  /** Sets the window's timer, lets another request come to wait for it, and ends. */
  async leaveWindow() {
    await limited.run(() => {});
    await limited.run(() => {}, { signal: AbortSignal.timeout(70) }).catch(() => {});
  },

  /** The same with the timer of a hold. */
  leaveHold() {
    const retry = { suspend: true, delay: 500 };
    return held
      .run(() => Promise.reject(new Error('busy')), { retry, signal: AbortSignal.timeout(300) })
      .catch(() => {});
  },
  joinHold: () =>
    held.run(
      ({ attempt }) => (attempt > 1 ? 'ran' : sleep(150).then(() => Promise.reject(new Error('busy')))),
      {
        retry: { suspend: true, delay: 1 },
      },
    ),

  /** Ends in the middle of `recover`. */
  leaveRecovery() {
    const retry = { recover: () => sleep(++recoveries === 1 ? 60_000 : 1) };
    return held
      .run(() => Promise.reject(new Error('expired')), { retry, signal: AbortSignal.timeout(100) })
      .catch(() => {});
  },
  held: () => held.run(() => 'ran'),

  slow: () => serial.run(() => sleep(300), { timeout: 400 }).catch((error) => error.name),
  cancel: () => serial.cancelAll(),

  tracked() {
    trackQueuesAcrossAwait();
    return serial.run(() => sleep(20).then(() => currentQueue() === serial));
  },
};

export default {
  async fetch(request) {
    try {
      const route = routes[new URL(request.url).pathname.slice(1)];
      const result = storage ? storage.run(request.headers.get('name'), route, request) : route(request);
      return Response.json((await result) ?? null);
    } catch (error) {
      return new Response(error.stack, { status: 500 });
    }
  },
};
