// Makes requests inside a route of Next.js, with ours on the side of its `fetch` that ORDER names.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { inspect } from 'node:util';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';

const ours = (options) => queuedFetch(new ConcurrentQueue({ concurrency: 1 }), options);

const WAYS = {
  outer: () => [
    ours(),
    ours({ origins: () => true, authorize: ({ headers }) => headers.set('X-Key', 'k') }),
    ours({ task: () => ({}) }),
    ours({ fetch }),
  ],
  inner: () => [fetch],
  global: () => [(globalThis.fetch = ours())],
};

export async function GET(request) {
  assert.ok(request.url && fetch.__nextPatched);
  try {
    for (const send of WAYS[process.env.ORDER]()) await withServer((...server) => check(send, ...server));
    return new Response('passed');
  } catch (error) {
    return new Response(inspect(error), { status: 500 });
  }
}

async function withServer(use) {
  const counts = {};
  const server = createServer(async (request, response) => {
    const { url, headers } = request;
    const body = String(Buffer.concat(await request.toArray()));
    counts[url] = (counts[url] ?? 0) + 1;
    if (url === '/moved') response.writeHead(307, { Location: '/' });
    if (url === '/order') response.writeHead(303, { Location: '/refused' });
    if (url === '/refused' || (url === '/busy' && counts[url] === 1))
      response.writeHead(429, { 'retry-after-ms': '1' });
    response.end(`${headers['content-length']} ${body}`);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  await use(`http://127.0.0.1:${server.address().port}`, counts).finally(() => server.close());
}

async function check(send, origin, counts) {
  const post = async (path, init) =>
    (await send(origin + path, { method: 'POST', body: 'text', ...init })).text();
  for (const path of ['/', '/moved', '/busy']) assert.equal(await post(path), '4 text', path);
  assert.equal(await post('/', { keepalive: true }), '4 text');

  const proxied = new Error('proxied');
  const dispatcher = { dispatch: () => assert.fail(proxied) };
  await assert.rejects(post('/', { dispatcher }), { cause: proxied });

  await post('/order');
  assert.equal(counts['/order'], 1);

  for (let round = 0; round < 2; round++)
    await (await send(`${origin}/cached`, { next: { revalidate: 60 } })).text();
  assert.equal(counts['/cached'], 1);
}
