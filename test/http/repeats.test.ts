// An order must not be placed twice. These go over a socket, since only a real `fetch` follows a redirect.
import '@angular/compiler';
import type { OutgoingHttpHeaders } from 'node:http';
import { lastValueFrom } from 'rxjs';
import { describe, expect, it, vi, type TestContext } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queueInterceptor } from 'rx-dispatch/angular';
import { queuedFetch, type FetchSettings } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { application } from './angular-app.js';
import { post } from './fake-api.js';
import { during } from './servers.js';

/** `/order` answers with a redirect to a receipt, which gets `status` the first time. */
async function startShop(test: TestContext, status: number, headers?: OutgoingHttpHeaders, redirect = 303) {
  const orders: unknown[] = [];
  const { url } = await during(
    test,
    serve(({ url, headers: { 'idempotency-key': key } }, response) => {
      if (url === '/receipt') return response.writeHead(orders.length > 1 ? 200 : status, headers).end();
      orders.push(key);
      response.writeHead(redirect, { Location: '/receipt', ...headers }).end();
    }),
  );
  return { url: `${url}/order`, orders };
}

const quick = (options?: FetchSettings) =>
  queuedFetch(new ConcurrentQueue(), { maxDelay: 5, origins: () => true, ...options });

const REFUSALS: [number, OutgoingHttpHeaders][] = [
  [429, {}],
  [529, {}],
  [503, { 'retry-after-ms': '1' }],
  [500, { 'x-should-retry': 'true' }],
  [401, {}],
];

describe('a POST whose redirect leads to a refusal', () => {
  it.for(REFUSALS)('is sent once: %s', async ([status, headers], test) => {
    const { url, orders } = await startShop(test, status, headers);
    const response = await quick({ refresh: () => {} })(url, post);
    expect([response.status, orders.length]).toEqual([status, 1]);
  });

  it.for([301, 302, 307, 308])('is sent once after a %i too', async (redirect, test) => {
    const { url, orders } = await startShop(test, 429, {}, redirect);
    expect([(await quick()(url, post)).status, orders.length]).toEqual([429, 1]);
  });

  it.for(['follow', 'manual'] as const)(
    'is sent once whatever a judge says, with %s',
    async (redirect, test) => {
      const { url, orders } = await startShop(test, 200);
      await quick({ judge: () => ({ as: 'refusal' }) })(url, { ...post, redirect });
      expect(orders).toHaveLength(1);
    },
  );

  it('is sent once through two of ours', async (test) => {
    const { url, orders } = await startShop(test, 429);
    expect([(await quick({ fetch: quick() })(url, post)).status, orders.length]).toEqual([429, 1]);
  });

  it('is sent once through a wrapper that rebuilds the response, and keeps only its url', async (test) => {
    const { url, orders } = await startShop(test, 429);
    async function rebuilding(request: Request) {
      const response = await fetch(request);
      return Object.defineProperty(new Response(response.body, response), 'url', { value: response.url });
    }
    expect([(await quick({ fetch: rebuilding })(url, post)).status, orders.length]).toEqual([429, 1]);
  });

  it.for([false, true])('is sent once by Angular, with reportProgress %s', async (reportProgress, test) => {
    const { url, orders } = await startShop(test, 429);
    const { http } = application(queueInterceptor(new ConcurrentQueue(), { maxDelay: 5 }));
    await expect(lastValueFrom(http.post(url, 'x', { reportProgress }))).rejects.toMatchObject({
      status: 429,
    });
    expect(orders).toHaveLength(1);
  });

  it('still holds the queue', async (test) => {
    const { url } = await startShop(test, 429, { 'Retry-After': '30' });
    const queue = new ConcurrentQueue({ label: 'shop' });
    const held = vi.fn();
    queue.events$.subscribe(({ type }) => type === 'held' && held());
    await queuedFetch(queue)(url, post);
    await vi.waitFor(() => expect(held).toHaveBeenCalledOnce());
    queue.cancelAll();
  });
});

describe('a request that is safe to repeat is retried after a redirect', () => {
  it('as a GET', async (test) => {
    const { url } = await startShop(test, 429);
    expect((await quick()(url)).status).toBe(200);
  });

  it('with the Idempotency-Key that it had, though authorize makes a new one each time', async (test) => {
    const { url, orders } = await startShop(test, 429);
    let count = 0;
    await quick({ authorize: ({ headers }) => headers.set('Idempotency-Key', `key ${++count}`) })(url, post);
    expect(orders).toEqual(['key 1', 'key 1']);
  });
});

describe('a POST whose connection is dropped', () => {
  async function ordersBy(test: TestContext, send: (url: string) => Promise<unknown>) {
    let orders = 0;
    const { url } = await during(
      test,
      serve((_, response) => (orders++, response.destroy())),
    );
    await expect(send(url)).rejects.toThrow('fetch failed');
    return orders;
  }

  it('is sent once with an empty Idempotency-Key', async (test) => {
    const init = { ...post, headers: { 'Idempotency-Key': '' } };
    expect(await ordersBy(test, (url) => quick()(url, init))).toBe(1);
  });

  it('is sent once if authorize has made it of a GET', async (test) => {
    expect(await ordersBy(test, quick({ authorize: ({ url }) => new Request(url, post) }))).toBe(1);
  });
});
