// Nothing of a request stays behind, however it has ended. The benchmark has the same in bytes.
import type { ServerResponse } from 'node:http';
import { describe, expect, it } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { sleep } from '../support/helpers.js';
import { during } from './servers.js';

type Use = (response: Response, controller: AbortController) => unknown;

const read: Use = (response) => response.text();
const breakOff = (response: ServerResponse) => response.write('half', () => response.destroy());
const stall = (response: ServerResponse) => response.write('half');

const ENDS: [string, (response: ServerResponse) => unknown, Use][] = [
  ['arrives', (response) => response.end('whole'), read],
  ['breaks off', breakOff, read],
  ['breaks off unread', breakOff, () => {}],
  [
    'breaks off past what is read ahead',
    (response) => response.write(Buffer.alloc(3e6), () => response.destroy()),
    async (response) => (await sleep(20), response.text()),
  ],
  ['is cancelled', stall, (response) => response.body!.cancel()],
  // With no error as the reason, whose stack the signal would keep.
  ['is aborted', stall, (response, controller) => (controller.abort('gone'), response.text())],
  ['times out', stall, read],
  ['never comes', (response) => response.destroy(), read],
];

const WAYS: [string, QueuedFetchOptions][] = [
  ['no callbacks', {}],
  [
    'callbacks',
    {
      origins: () => true,
      authorize: () => {},
      judge: () => {},
      fetch: (request, init) => fetch(request, init),
    },
  ],
];

describe.each(WAYS)('with %s', (_, options) => {
  it.for(ENDS)('nothing is kept of a request whose body %s', async ([, answer, use], test) => {
    const server = serve((request, response) => request.resume().on('end', () => answer(response)));
    const { url } = await during(test, server);
    const queue = new ConcurrentQueue();
    const send = queuedFetch(queue, { ...options, task: { timeout: 200 } });
    // It outlives the requests, as an application's signal does.
    const controller = new AbortController();
    const refs: WeakRef<object>[] = [];
    async function request() {
      // Only our copy of the arguments refers to this.
      const mark = {};
      refs.push(new WeakRef(mark));
      const init = { method: 'POST', body: 'x'.repeat(100_000), signal: controller.signal, mark };
      const response = await send(url, init);
      refs.push(new WeakRef(response));
      await use(response, controller);
    }
    await Promise.allSettled(Array.from({ length: 10 }, request));
    await queue.whenIdle();
    const kept = () => refs.filter((ref) => ref.deref()).length;
    for (let round = 0; round < 100 && kept() > 0; round++) await sleep(10).then(() => gc!());
    expect([kept(), queue.running, controller.signal.onabort]).toEqual([0, 0, null]);
  });
});
