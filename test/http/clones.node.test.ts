// Node 22.17.1 cancels a body when its clone is collected. `test:compat -- runtimes` runs this file there.
import ky from 'ky';
import { expect, it } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type FetchSettings } from 'rx-dispatch/http';
import { sleep } from '../support/helpers.js';
import { origins, reply, URL } from './fake-api.js';

async function collect() {
  for (let round = 0; round < 2; round++) {
    await sleep(5);
    globalThis.gc!();
  }
  await sleep(5);
}

/** A server that echoes the body, after it has refused the first request. */
function echoing(settings?: FetchSettings) {
  let count = 0;
  return queuedFetch(new ConcurrentQueue(), {
    origins,
    maxDelay: 1,
    ...settings,
    async fetch(request) {
      const body = await request.text();
      await collect();
      return reply(count++ === 0 ? 429 : 200, {}, body);
    },
  });
}

it("ky's POST is retried whole", async () => {
  expect(await ky.post(URL, { body: 'order', fetch: echoing(), retry: 0 }).text()).toBe('order');
});

it.each<[string, FetchSettings]>([
  ['onResponse', { onResponse: (response) => response.clone().text().then(collect) }],
  ['judge', { judge: (response) => response.clone().text().then(collect) }],
  ['authorize', { authorize: (request) => request.clone().text().then(collect) }],
])('a clone in %s leaves both bodies whole', async (_, settings) => {
  const response = await echoing(settings)(new Request(URL, { method: 'POST', body: 'order' }));
  await collect();
  expect(await response.text()).toBe('order');
});

it('a clone in task leaves the body whole while the request waits', async () => {
  const queue = new ConcurrentQueue({ suspended: true });
  const send = queuedFetch(queue, {
    task: (request) => void request.clone(),
    fetch: async (request) => reply(200, {}, await request.text()),
  });
  const sent = send(new Request(URL, { method: 'POST', body: 'order' }));
  await collect();
  queue.resume();
  expect(await (await sent).text()).toBe('order');
});
