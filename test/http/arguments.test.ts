// What becomes of the caller's arguments between the call and the socket.
import { describe, expect, it, vi, type TestContext } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { errorOf, thrower } from '../support/helpers.js';
import { openBody, post } from './fake-api.js';
import { during } from './servers.js';

/** Refuses the first request, and answers the next with what has arrived of it. */
async function startEcho(test: TestContext) {
  let count = 0;
  const server = serve(async (request, response) => {
    const { method, url, headers } = request;
    const body = Buffer.concat(await request.toArray()).toString();
    const echo = JSON.stringify({ method, url, headers, body });
    const boundary = /boundary=(.+)/.exec(headers['content-type'] ?? '')?.[1];
    response.writeHead(count++ === 0 ? 429 : 200, { 'retry-after-ms': '1' });
    response.end(boundary ? echo.replaceAll(boundary, 'BOUNDARY') : echo);
  });
  return (await during(test, server)).url;
}

/** Each takes another way from the call to `fetch`. */
const WAYS: [string, QueuedFetchOptions][] = [
  ['no options', {}],
  ['authorize', { origins: () => true, authorize: () => {} }],
  ['a function for task', { task: () => ({}) }],
  ['both', { origins: () => true, task: () => ({}), authorize: () => {} }],
  ['the option fetch', { fetch: (request, init) => fetch(request, init) }],
];

/** Each gives a body, and a way to change it. */
const BODIES: Record<string, () => [BodyInit, (() => unknown)?]> = {
  'a string': () => ['tëxt'],
  'a Blob': () => [new Blob(['text'], { type: 'text/x-odd' })],
  'a part of a Buffer': (bytes = Buffer.from('some text')) => [bytes.subarray(5), () => bytes.fill(0)],
  'an ArrayBuffer': (bytes = new Uint8Array([65, 66])) => [bytes.buffer, () => bytes.fill(0)],
  'a query': (query = new URLSearchParams('a=1')) => [query, () => query.set('a', '2')],
  'a form'(form = new FormData()) {
    form.set('file', new Blob(['text']), 'name.txt');
    return [form, () => form.set('late', '1')];
  },
};

describe.each(WAYS)('with %s', (_, options) => {
  it.for(Object.entries(BODIES))(
    'a retry sends what fetch would have at the call: %s',
    async ([, make], test) => {
      const origin = await startEcho(test);
      const [body, change] = make();
      const [url, headers] = [new URL('/path', origin), { 'x-a': '1' }];
      const init = { method: 'post', headers, body };
      const copy = new Request(url, init);
      const ours = queuedFetch(new ConcurrentQueue(), options)(url, init);
      Object.assign(url, { pathname: '/changed' });
      Object.assign(headers, { 'x-a': 'changed' });
      Object.assign(init, { method: 'PUT' });
      change?.();
      const sent = await (await ours).json();
      const [again] = make();
      expect(sent).toEqual(
        await (await fetch(copy.url, { ...post, headers: { 'x-a': '1' }, body: again })).json(),
      );
    },
  );

  it.each<[string, string, RequestInit?]>([
    ['a URL that is none', 'no url'],
    ['a GET with a body', 'http://127.0.0.1/', { body: 'x' }],
    ['a header that is none', 'http://127.0.0.1/', { headers: { 'a b': 'c' } }],
    ['a method that is forbidden', 'http://127.0.0.1/', { method: 'CONNECT' }],
    ['a signal that is none', 'http://127.0.0.1/', { signal: {} as never }],
  ])('%s is rejected before it waits', async (_, url, init) => {
    const queue = new ConcurrentQueue({ suspended: true });
    await expect(queuedFetch(queue, options)(url, init)).rejects.toThrow(TypeError);
    expect(queue.waiting).toBe(0);
  });

  it.each<[string, (url: string, init: RequestInit) => Parameters<typeof fetch>]>([
    ['an init', (url, init) => [url, { ...post, ...init }]],
    ['a Request', (url, init) => [new Request(url, init)]],
    ['a Request with a body', (url, init) => [new Request(url, { ...post, ...init })]],
  ])('the dispatcher of %s is used', async (_, argumentsOf) => {
    const dispatcher = { dispatch: vi.fn(thrower(new Error('proxied'))) };
    const { url, close } = await serve((_, response) => response.end('went round'));
    const send = queuedFetch(new ConcurrentQueue(), { ...options, retries: 0 });
    const error = await errorOf(send(...argumentsOf(url, { dispatcher } as RequestInit))).finally(close);
    expect(error.cause).toEqual(new Error('proxied'));
  });
});

describe('a streamed upload that is never sent', () => {
  const URL = 'http://127.0.0.1/';
  const upload = (body: ReadableStream, signal?: AbortSignal) =>
    ({ method: 'POST', body, duplex: 'half', signal }) as RequestInit;
  type Start = (queue: ConcurrentQueue, body: ReadableStream) => Promise<unknown>;

  it.each<[string, Start]>([
    ['its signal had aborted', (queue, body) => queuedFetch(queue)(URL, upload(body, AbortSignal.abort()))],
    [
      'the same, in a Request',
      (queue, body) => queuedFetch(queue)(new Request(URL, upload(body, AbortSignal.abort()))),
    ],
    ['its signal aborts', (queue, body) => queuedFetch(queue)(URL, upload(body, AbortSignal.timeout(1)))],
    ['maxWait has passed', (queue, body) => queuedFetch(queue, { task: { maxWait: 1 } })(URL, upload(body))],
    ['cancelAll()', (queue, body) => Promise.all([queuedFetch(queue)(URL, upload(body)), queue.cancelAll()])],
    ['the queue is closed', (queue, body) => (void queue.close(), queuedFetch(queue)(URL, upload(body)))],
    [
      'authorize throws',
      (queue, body) => (
        queue.resume(),
        queuedFetch(queue, { origins: () => true, authorize: thrower('no') })(URL, upload(body))
      ),
    ],
  ])('is cancelled: %s', async (_, start) => {
    const body = openBody();
    expect(await errorOf(start(new ConcurrentQueue({ suspended: true }), body.stream))).not.toBe('resolved');
    await vi.waitFor(() => expect(body.cancelled).toBe(true));
  });

  it('is left to its owner if an option is invalid, as fetch leaves it', async () => {
    const body = openBody();
    const send = queuedFetch(new ConcurrentQueue(), { task: () => ({ cost: { requests: -1 } }) });
    await expect(send(URL, upload(body.stream))).rejects.toThrow('cost');
    expect([body.cancelled, body.stream.locked]).toEqual([false, false]);
  });
});
