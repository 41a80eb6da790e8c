import type { RequestListener } from 'node:http';
import { chromium, type Browser } from 'playwright';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { ConcurrentQueue } from 'rx-dispatch';
import type { Fetch, queuedFetch } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { launchOptions } from '../browser/chromium.js';
import { DIALECTS, KINDS } from '../http/limiters.js';
import { bundleForPage } from './bundle.js';

/** What each page has loaded. */
declare const app: {
  apiFetch: Fetch;
  queuedFetch: typeof queuedFetch;
  ConcurrentQueue: typeof ConcurrentQueue;
};

let browser: Browser;
let script: string;

beforeAll(async () => {
  script = await bundleForPage(`export * from '../../docs/examples/tabs/session.ts';
    export * from 'rx-dispatch';
    export * from 'rx-dispatch/http';`);
  browser = await chromium.launch(launchOptions);
});
afterAll(() => browser.close());

async function start(handle: RequestListener) {
  const server = await serve(handle);
  onTestFinished(server.close);
  return server.url;
}

/** Serves the page, and `handle` under `/api` and `/refresh`. Returns a function that opens a tab. */
async function site(handle: RequestListener = () => {}) {
  const url = await start((request, response) => {
    if (/^\/(api|refresh)/.test(request.url!)) return handle(request, response);
    const isScript = request.url === '/app.js';
    response
      .writeHead(200, { 'Content-Type': isScript ? 'text/javascript' : 'text/html' })
      .end(isScript ? script : '');
  });
  const profile = await browser.newContext();
  onTestFinished(() => profile.close());
  return async () => {
    const tab = await profile.newPage();
    await tab.goto(url);
    await tab.evaluate("import('/app.js').then((app) => void (window.app = app))");
    return tab;
  };
}

it('two tabs refresh their token once, each time it expires', async () => {
  let [token, refreshes, refused] = ['none', 0, new Set<string>()];
  const openTab = await site(async ({ url, headers }, response) => {
    if (url === '/refresh') {
      refreshes++;
      // Until both tabs want a refresh, so that they do race.
      await expect.poll(() => refused.size, { timeout: 30_000 }).toBe(2);
      return response.end((token = `token-${refreshes}`));
    }
    if (headers.authorization === `Bearer ${token}`) return response.end(token);
    refused.add(url!.split('/')[2]!);
    response.writeHead(401).end();
  });
  const tabs = [await openTab(), await openTab()];
  const getThree = (tab: number) =>
    Promise.all([1, 2, 3].map(async (id) => (await app.apiFetch(`/api/${tab}/${id}`)).text()));

  for (let round = 1; round <= 5; round++) {
    [token, refused] = ['expired', new Set()];
    const answers = await Promise.all(tabs.map((tab, index) => tab.evaluate(getThree, index)));
    expect([answers.flat(), refreshes]).toEqual([Array(6).fill(`token-${round}`), round]);
  }
});

describe('an API on another origin', () => {
  async function callTwelveTimes(exposed: string) {
    const limiter = KINDS['a window from the first request'](8, 1000, DIALECTS['IETF draft 8']);
    let refused = 0;
    const url = await start((_, response) => {
      const { ok, headers } = limiter(0);
      if (!ok) refused++;
      const cors = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Expose-Headers': exposed };
      response.writeHead(ok ? 200 : 429, { ...headers, ...cors }).end('body');
    });
    const tab = await (await site())();
    const statuses = await tab.evaluate((url) => {
      const fetch = app.queuedFetch(new app.ConcurrentQueue({ concurrency: 1 }));
      return Promise.all(Array.from({ length: 12 }, async (_, id) => (await fetch(`${url}/${id}`)).status));
    }, url);
    expect(statuses).toEqual(Array(12).fill(200));
    return refused;
  }

  it('refuses nothing if it exposes its headers', async () => {
    expect(await callTwelveTimes('RateLimit, RateLimit-Policy')).toBe(0);
  });

  it('refuses some if CORS hides them, and those get through after a backoff', async () => {
    expect(await callTwelveTimes('')).toBeGreaterThan(0);
  });

  it('gives a Response as fetch does, an opaque one too, and gets the body of a Request again', async () => {
    let posts = 0;
    const url = await start(async (request, response) => {
      const status =
        request.method === 'POST' && ++posts % 3 === 1 ? 429 : request.url === '/old' ? 302 : 200;
      const body = Buffer.concat(await request.toArray());
      response.writeHead(status, { 'Access-Control-Allow-Origin': '*', Location: '/new' }).end(`got ${body}`);
    });
    const tab = await (await site())();
    const [ours, theirs] = await tab.evaluate(async (url) => {
      const all = [];
      for (const send of [app.queuedFetch(new app.ConcurrentQueue({ concurrency: 1 })), fetch]) {
        const post = new Request(url, { method: 'POST', body: 'text' });
        const facts = [];
        for (const each of [await send(`${url}/old`), await send(url, { mode: 'no-cors' }), await send(post)])
          facts.push([each.status, each.type, each.url, each.clone().redirected, await each.text()]);
        all.push(facts);
      }
      return all;
    }, url);
    expect(ours).toEqual(theirs);
    expect(ours!.map((facts) => facts.join(' '))).toEqual([
      `200 cors ${url}/new true got `,
      '0 opaque  false ',
      `200 cors ${url}/ false got text`,
    ]);
  });
});
