/* global gc */
// Requests on real sockets that are aborted, time out, break off or are left unread, at random.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { randoms, sleep } from './measure.js';

const CONCURRENCY = 32;
const TIMEOUT = 150;

const ANSWERS = {
  whole: (response) => response.end('whole'),
  slow: (response) => (response.write('half'), setTimeout(() => response.end('rest'), 10)),
  broken: (response) => response.write('half', () => response.destroy()),
  dropped: (response) => response.destroy(),
  stalled: (response) => response.write('half'),
  silent: () => {},
  fault: (response) => response.writeHead(500).end('fault'),
  forbidden: (response) =>
    response.writeHead(403, { 'Content-Type': 'application/json' }).write('{', () => response.destroy()),
};

const options = { task: { timeout: TIMEOUT }, retries: 1, maxDelay: 1 };

const SET_UPS = {
  'No options': (queue) => queuedFetch(queue, options),
  'Every callback': (queue) =>
    queuedFetch(() => queue, {
      ...options,
      origins: () => true,
      authorize: async (request) => request.headers.set('Authorization', 'token'),
      idempotent: () => true,
      judge: async (response) => void (response.ok || (await response.text())),
      onResponse: () => {},
    }),
  'A `Request`, and the option `fetch`'(queue) {
    const send = queuedFetch(queue, { ...options, fetch });
    return (url, init) => send(new Request(url, init));
  },
  'Plain `fetch`': () => async (url, init) => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), TIMEOUT);
    init.signal.onabort = () => controller.abort();
    return fetch(url, { ...init, signal: controller.signal });
  },
};

/** The kilobytes by which the live heap, with its buffers, has grown after `size` requests. */
export async function heapGrowth(name, size) {
  const server = createServer((request, response) =>
    request.resume().on('end', () => ANSWERS[request.url.slice(1)](response)),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const queue = new ConcurrentQueue({ concurrency: CONCURRENCY });
  const send = SET_UPS[name](queue);
  const dice = randoms(size * 4);
  let next = 0;
  const pick = (choices) => choices[Math.floor(dice[next++ % dice.length] * choices.length)];

  async function request() {
    const controller = new AbortController();
    const abortAfter = pick([0, 3, 12, undefined, undefined, undefined]);
    if (abortAfter !== undefined) setTimeout(() => controller.abort(), abortAfter);
    const url = `http://127.0.0.1:${server.address().port}/${pick(Object.keys(ANSWERS))}`;
    const init = { method: pick(['POST', 'PUT']), body: Buffer.alloc(10_000), signal: controller.signal };
    const use = pick([(response) => response.text(), (response) => response.body.cancel(), () => {}]);
    await send(url, init)
      .then(use)
      .catch(() => {});
  }

  async function liveAfter(count) {
    // More callers than slots, so that some are aborted while they wait.
    const callers = Array.from({ length: CONCURRENCY * 1.5 }, async () => {
      while (count-- > 0) await request();
    });
    await Promise.all(callers);
    await queue.whenIdle();
    server.closeAllConnections();
    // Node frees a request in steps, each after a collection. An ordinary collection may keep the last few hundred
    // requests, with plain `fetch` too.
    const collect = () => gc({ type: 'major', execution: 'sync', flavor: 'last-resort' });
    for (let round = 0; round < 20; round++) await sleep(200).then(collect);
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  }

  // Until Node has loaded all that it is going to.
  const before = await liveAfter(size / 4);
  return ((await liveAfter(size)) - before) / 1000;
}
