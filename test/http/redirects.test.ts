// Where we follow a redirect ourselves, the caller and the server get what they would with a bare `fetch`.
import '@angular/compiler';
import { HttpEventType } from '@angular/common/http';
import { catchError, lastValueFrom, of, toArray } from 'rxjs';
import { describe, expect, it, vi, type TestContext } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queueInterceptor } from 'rx-dispatch/angular';
import { queuedFetch, type Fetch, type FetchSettings } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { errorOf, thrower } from '../support/helpers.js';
import { application } from './angular-app.js';
import { fakeApi, post, reply } from './fake-api.js';
import { during } from './servers.js';

/** `/302?URL` redirects to that URL, and `/hops/3` three times. Any other path describes the request that it has got. */
async function start(test: TestContext) {
  const paths: string[] = [];
  const server = serve(async (request, response) => {
    const { url = '', method, headers } = request;
    const body = String(Buffer.concat(await request.toArray()));
    paths.push(url);
    const [, status, to] = /^\/(3\d\d)(?:\?(.*))?/.exec(url) ?? [];
    const hops = Number(/^\/hops\/(\d+)/.exec(url)?.[1]);
    const location = to && Buffer.from(decodeURIComponent(to)).toString('latin1');
    if (status) return response.writeHead(Number(status), location ? { location } : {}).end('moved');
    if (hops > 0) return response.writeHead(307, { location: `/hops/${hops - 1}` }).end();
    if (url === '/busy') return response.writeHead(429).end();
    const shown = ['content-type', 'content-length', 'content-language', 'cookie', 'authorization', 'x-own'];
    response.end(JSON.stringify([method, url, body, ...shown.map((name) => headers[name])]));
  });
  return { ...(await during(test, server)), paths };
}

const withKey = (settings?: FetchSettings) =>
  queuedFetch(new ConcurrentQueue(), {
    origins: () => true,
    authorize: ({ headers }) => headers.set('X-Key', 'key'),
    maxDelay: 5,
    ...settings,
  });

const inRequest =
  (send: Fetch): Fetch =>
  (url, init) =>
    send(new Request(url, init));

const WAYS: Record<string, () => Fetch> = {
  'no options': () => queuedFetch(new ConcurrentQueue()),
  'a key': withKey,
  'a key, and a Request': () => inRequest(withKey()),
  'no options, and a Request': () => inRequest(queuedFetch(new ConcurrentQueue())),
  'a key on a new Request': () =>
    withKey({
      authorize: (request) => new Request(request, { headers: [...request.headers, ['X-Key', 'key']] }),
    }),
  'a wrapper that rebuilds the response': () =>
    withKey({ fetch: (request, init) => fetch(request, init).then((got) => new Response(got.body, got)) }),
};

async function outcomeOf(sent: Promise<Response>) {
  try {
    const response = await sent;
    const { status, url, redirected } = response.clone();
    return { status, url: redirected && url, redirected, text: await response.text() };
  } catch (error) {
    return String(error);
  }
}

const headers = { 'Content-Language': 'en', Cookie: 'a=b', Authorization: 'own', 'X-Own': 'own' };

describe.each(Object.keys(WAYS))('with %s', (way) => {
  it('each status and method ends as with fetch, within the origin and across', async (test) => {
    const [home, other] = await Promise.all([start(test), start(test)]);
    const send = WAYS[way]!();
    for (const status of [300, 301, 302, 303, 307, 308]) {
      for (const method of ['GET', 'HEAD', 'POST', 'PUT']) {
        const init = { method, headers, body: method.startsWith('P') ? 'tëxt' : undefined };
        for (const url of [`${home.url}/${status}?/end`, `${home.url}/${status}?/307?${other.url}/end`])
          expect(await outcomeOf(send(url, init)), `${method} ${url}`).toEqual(
            await outcomeOf(fetch(url, init)),
          );
      }
    }
  });

  it('odd and endless redirects end as with fetch, and are not retried', async (test) => {
    const { url, paths } = await start(test);
    const odd = [
      '/end#part',
      '/café',
      '../a b',
      'http://[',
      'data:,a',
      'ftp://127.0.0.1/',
      url.replace('//', '//a:b@'),
    ];
    for (const path of [
      '/hops/20',
      '/hops/21',
      '/302',
      ...odd.map((to) => `/302?${encodeURIComponent(to)}`),
    ]) {
      for (const init of [post, {}]) {
        const ours = [await outcomeOf(WAYS[way]!()(url + path, init)), paths.splice(0)];
        expect(ours, path).toEqual([await outcomeOf(fetch(url + path, init)), paths.splice(0)]);
      }
    }
  });

  it("the caller's own `redirect` holds, and its error is final", async (test) => {
    const { url, paths } = await start(test);
    const send = WAYS[way]!();
    expect((await send(`${url}/302?/end`, { redirect: 'manual' })).status).toBe(302);
    expect(await errorOf(send(`${url}/302?/end`, { redirect: 'error' }))).toBeInstanceOf(TypeError);
    expect(paths).toHaveLength(2);
  });

  it('a form arrives whole after a 307', async (test) => {
    const body = new FormData();
    body.set('file', new Blob(['content']), 'a.txt');
    const response = await WAYS[way]!()(`${(await start(test)).url}/307?/end`, { method: 'POST', body });
    const [, , text, type] = await response.json();
    const form = await new Response(text, { headers: { 'Content-Type': type } }).formData();
    expect(await (form.get('file') as File).text()).toBe('content');
  });

  it('a stream follows a 303, and fails at a 307', async (test) => {
    const { url } = await start(test);
    const upload = () => ({ method: 'POST', body: new Blob(['x']).stream(), duplex: 'half' });
    for (const path of ['/303?/end', '/307?/end'])
      expect(await outcomeOf(WAYS[way]!()(url + path, upload()))).toEqual(
        await outcomeOf(fetch(url + path, upload())),
      );
  });
});

it("keeps to mode: 'same-origin', and to a redirect's Referrer-Policy", async (test) => {
  const other = await during(
    test,
    serve(({ headers }, response) => response.end(String(headers.referer))),
  );
  const answer = { location: other.url, 'Referrer-Policy': 'no-referrer, unknown' };
  const { url } = await during(
    test,
    serve((_, response) => response.writeHead(302, answer).end()),
  );
  const response = await withKey()(url, { referrer: `${url}/private`, referrerPolicy: 'unsafe-url' });
  expect(await response.text()).not.toContain('private');
  await expect(withKey()(url, { mode: 'same-origin' })).rejects.toThrow('fetch failed');
});

it('an order is placed once, though a wrapper hides the 303 before a 429', async (test) => {
  const { url, paths } = await start(test);
  const bare = fetch;
  const hiding = (...call: Parameters<Fetch>) => bare(...call).then((got) => new Response(got.body, got));
  vi.spyOn(globalThis, 'fetch').mockImplementation(hiding);
  test.onTestFinished(() => void vi.restoreAllMocks());
  const options = { maxDelay: 5 };
  await queuedFetch(new ConcurrentQueue(), { ...options, fetch: hiding })(`${url}/303?/busy`, post);
  await queuedFetch(new ConcurrentQueue(), options)(`${url}/303?/busy`, post);
  await errorOf(application(queueInterceptor(new ConcurrentQueue(), options)).post(`${url}/303?/busy`));
  expect(paths).toEqual(Array(3).fill(['/303?/busy', '/busy']).flat());
});

it.each<[string, FetchSettings, RequestInit]>([
  ['a GET', {}, {}],
  ['a GET with only an Authorization', { authorize: ({ headers }) => headers.set('Authorization', 'a') }, {}],
  ['an idempotent POST', { idempotent: true }, post],
  ['a POST with no retries', { retries: 0 }, post],
])('%s leaves its redirects to fetch', async (_, settings, init) => {
  const api = fakeApi(({ redirect }) => reply(200, {}, redirect), settings);
  expect(await (await api.fetch('http://api.test/', init)).text()).toBe('follow');
});

it.each([
  Object.assign(new Error('Dynamic server usage'), { digest: 'DYNAMIC_SERVER_USAGE' }),
  Object.assign(new Error('The response redirected too many times.'), { code: 'TooManyRedirects' }),
  new TypeError('Maximum number of redirects (20) reached'),
  new TypeError('Too many redirects.; urls = http://api.test/'),
])('%s is final', async (error) => {
  const api = fakeApi(thrower(error));
  expect([await errorOf(api.status('a')), api.log.length]).toEqual([error, 1]);
});

describe('Angular on a server', () => {
  const keyed = () =>
    queueInterceptor(new ConcurrentQueue(), {
      origins: () => true,
      authorize: (request) => request.clone({ setHeaders: { 'X-Key': 'key' } }),
      maxDelay: 5,
    });

  it('gets the events and the response that it would without the interceptor', async (test) => {
    const [home, other] = await Promise.all([start(test), start(test)]);
    const clients = [application(keyed()).http, application().http];
    const paths = [301, 302, 303, 307, 308].flatMap((status) => [
      `/${status}?/end`,
      `/${status}?${other.url}/end`,
    ]);
    for (const path of [...paths, '/hops/20', '/hops/21', '/302', '/303?/300']) {
      for (const method of ['GET', 'POST', 'PUT']) {
        const options = {
          headers,
          body: method === 'GET' ? null : { a: 1 },
          params: { q: 1 },
          reportProgress: true,
        };
        const [ours, bare] = await Promise.all(
          clients.map(async (http) => {
            const events$ = http.request(method, home.url + path, { ...options, observe: 'events' });
            const events = await lastValueFrom(
              events$.pipe(
                catchError((error) => of(error)),
                toArray(),
              ),
            );
            return events
              .filter(({ type }) => type !== HttpEventType.DownloadProgress)
              .map(({ type, status, url, body, redirected }) => ({ type, status, url, body, redirected }));
          }),
        );
        expect(ours, `${method} ${path}`).toEqual(bare);
      }
    }
  });
});
