import { describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { endlessBody, fakeApi, later, openBody, reply, URL } from './fake-api.js';

useFakeTime();

const MB = 1024 * 1024;

/** One slot, and a response with `stream` in it. A second request waits behind it. */
async function receive(stream: ReadableStream, timeout?: number) {
  const root = new ConcurrentQueue();
  const api = fakeApi(
    (_, { path }) => reply(200, {}, path === 'a' ? stream : null),
    { task: { timeout } },
    { concurrency: 1, target: root },
  );
  const controller = new AbortController();
  const response = await api.fetch(`${URL}a`, { signal: controller.signal });
  return { ...api, root, controller, response, next: api.status('b').catch(() => {}) };
}

describe('a request keeps its slot', () => {
  it('until its body has arrived, and a stream stays a stream', async () => {
    const body = openBody();
    const { response, next } = await receive(body.stream);
    const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
    body.write('');
    body.write('one');
    expect(await after(100_000, reader.read(), next)).toEqual([{ done: false, value: 'one' }, 'pending']);
    body.end();
    expect(await after(0, reader.read(), next)).toEqual([{ done: true, value: undefined }, 200]);
  });

  it('until its body has been cancelled', async () => {
    const body = openBody();
    const { response, next } = await receive(body.stream);
    await response.body!.cancel();
    expect([await after(0, next), body.cancelled]).toEqual([[200], true]);
  });

  it('until its connection dies, which is not retried', async () => {
    const body = openBody();
    const { response, next, log } = await receive(body.stream);
    body.write('half');
    await after(10);
    body.fail('terminated');
    expect(await after(5000, response.text(), next)).toEqual(['terminated', 200]);
    expect(log).toEqual(['a@0', 'b@10']);
  });

  it('while a slow reader goes on, and no longer', async () => {
    const { response, next } = await receive(endlessBody().stream);
    const reader = response.body!.getReader();
    for (let count = 0; count < 20; count++)
      expect((await after(400, reader.read(), next))[1]).toBe('pending');
    expect(await after(2000, next)).toEqual([200]);
  });
});

describe('a body that nobody reads', () => {
  it('is read ahead, and can be read later', async () => {
    const body = openBody();
    const { response, next } = await receive(body.stream);
    body.write('all of it');
    body.end();
    expect(await after(0, next)).toEqual([200]);
    expect(await response.text()).toBe('all of it');
  });

  it('gives its slot back past 1 MB, takes no more, and goes on when it is read', async () => {
    const body = endlessBody();
    const { response, next } = await receive(body.stream);
    expect(await after(1, next)).toEqual([200]);
    expect(body.sent).toBe(MB + 65_536);
    let size = 0;
    for await (const chunk of response.body!) if ((size += chunk.length) > 3 * MB) break;
    expect(body.cancelled).toBe(true);
  });

  it('counts tiny chunks for the memory that they take', async () => {
    const body = endlessBody(1);
    expect(await after(1, (await receive(body.stream)).next)).toEqual([200]);
    expect(body.sent).toBeLessThan(10_000);
  });

  it('gives its slot back after a minute, if it only drips', async () => {
    const { next } = await receive(openBody().stream);
    expect(await after(59_999, next)).toEqual(['pending']);
    expect(await after(1, next)).toEqual([200]);
  });

  async function collect(until: () => boolean) {
    vi.useRealTimers();
    for (let round = 0; round < 20 && !until(); round++) await sleep(10).then(() => gc!());
  }

  it.each([
    ['is full', () => endlessBody()],
    ['is quiet', () => openBody()],
  ])('and that %s loses its connection when its response has been collected', async (_, bodyOf) => {
    const body = bodyOf();
    const controller = await receive(body.stream, 500_000).then(({ controller }) => controller);
    await after(60_000);
    await collect(() => body.cancelled);
    expect([body.cancelled, controller.signal.aborted]).toEqual([true, false]);
  });

  it('is not collected once somebody does read it', async () => {
    const body = openBody();
    const [text] = await receive(body.stream).then(
      async ({ response }) => (await after(60_000), [response.text()]),
    );
    let rounds = 0;
    await collect(() => ++rounds > 3);
    body.write('late');
    body.end();
    expect(await text).toBe('late');
  });
});

describe.each([
  ['that has its slot', () => openBody()],
  ['that has given its slot back', () => endlessBody()],
])('a body %s', (_, bodyOf) => {
  type Received = Awaited<ReturnType<typeof receive>>;

  it.each<[string, (received: Received) => unknown, string]>([
    ['its signal', ({ controller }) => controller.abort('stop'), 'stop'],
    ['its timeout', () => after(90), 'TimeoutError'],
    ['cancelAll()', ({ queue }) => queue.cancelAll(), 'InterruptedError'],
    ['cancelAll() on a target', ({ root }) => root.cancelAll(), 'InterruptedError'],
  ])('is ended by %s', async (_, end, error) => {
    const body = bodyOf();
    const received = await receive(body.stream, 100);
    await after(10);
    expect(body.cancelled).toBe(false);
    await end(received);
    await after(0);
    expect([body.cancelled, received.queue.running]).toEqual([true, 0]);
    expect(await after(0, received.response.text())).toEqual([error]);
  });
});

it('fails a body that has arrived unread when its signal aborts, as fetch does', async () => {
  const { response, controller, next } = await receive(new Response('small').body!);
  await next;
  controller.abort('stop');
  await expect(response.text()).rejects.toBe('stop');
});

it('cancels the body of a response that comes after its request was given up', async () => {
  const body = openBody();
  const api = fakeApi(() => later(100, reply(200, {}, body.stream)), { task: { timeout: 10 } });
  expect(await after(100, api.status('a'))).toEqual(['TimeoutError']);
  expect(body.cancelled).toBe(true);
});

it('sends nothing for a signal that has aborted, of an init or of a Request, or does so meanwhile', async () => {
  const api = fakeApi(() => reply(200), { authorize: () => sleep(10) });
  const [signal, controller] = [AbortSignal.abort('stop'), new AbortController()];
  const calls = [
    api.fetch(URL, { signal }),
    api.fetch(new Request(URL, { signal })),
    api.fetch(URL, controller),
  ];
  setTimeout(() => controller.abort('stop'), 5);
  expect(await after(20, ...calls)).toEqual(['stop', 'stop', 'stop']);
  expect(api.log).toEqual([]);
});

it('serves a reader that brings its own buffer', async () => {
  const { response } = await receive(new Response('abc').body!);
  const reader = response.body!.getReader({ mode: 'byob' });
  const sizes = [];
  for (let count = 0; count < 3; count++) sizes.push((await reader.read(new Uint8Array(2))).value?.length);
  expect(sizes).toEqual([2, 1, 0]);
});

it('reads the global fetch at each call, and hands on what a Request does not carry', async () => {
  const fetch = queuedFetch(new ConcurrentQueue());
  const global = vi.spyOn(globalThis, 'fetch').mockResolvedValue(reply(204));
  const request = new Request(URL, { referrer: `${URL}page`, referrerPolicy: 'origin' });
  await fetch(request, { next: { revalidate: 5 } } as RequestInit);
  const [sent, init] = global.mock.calls[0]!;
  expect(init).toMatchObject({ next: { revalidate: 5 } });
  expect(new Request(sent, init)).toMatchObject({ referrer: `${URL}page`, referrerPolicy: 'origin' });
});

it('does not queue a data: URL', async () => {
  const fetch = queuedFetch(new ConcurrentQueue({ suspended: true }));
  expect(await (await fetch('data:,text')).text()).toBe('text');
});

it('takes a Request as its init, as a proxy gives it', async () => {
  const api = fakeApi(async (request) =>
    reply(200, {}, `${request.method} ${request.headers.get('a')} ${await request.text()}`),
  );
  const incoming = new Request('http://proxy.test/', { method: 'PUT', headers: { a: 'b' }, body: 'text' });
  expect(await (await api.fetch(URL, incoming)).text()).toBe('PUT b text');
});

it('can be made the global fetch', async () => {
  const global = vi.spyOn(globalThis, 'fetch').mockResolvedValue(reply(204));
  vi.stubGlobal('fetch', queuedFetch(new ConcurrentQueue({ concurrency: 1 })));
  const status = fetch(URL).then(({ status }) => status);
  const statuses = await after(0, status).finally(vi.unstubAllGlobals);
  expect([statuses, global.mock.calls.length]).toEqual([[204], 1]);
});
