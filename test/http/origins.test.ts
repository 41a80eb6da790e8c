// Credentials stay with their origins. These go over sockets, since only a real `fetch` follows a redirect.
import '@angular/compiler';
import { XhrFactory } from '@angular/common';
import { HttpBackend, HttpXhrBackend, type HttpInterceptorFn } from '@angular/common/http';
import { DOCUMENT } from '@angular/core';
import type { IncomingHttpHeaders } from 'node:http';
import { inspect } from 'node:util';
import { catchError, lastValueFrom, of } from 'rxjs';
import { afterEach, describe, expect, it, vi, type TestContext } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queueInterceptor } from 'rx-dispatch/angular';
import { queuedFetch, type Origins } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { errorOf } from '../support/helpers.js';
import { application, applicationWith } from './angular-app.js';
import { fakeApi, origins, reply, URL as API } from './fake-api.js';
import { during } from './servers.js';

afterEach(() => void vi.unstubAllGlobals());

const SECRET = 'the-secret';

/** `/302?URL` redirects to that URL. All else gets `status`. */
async function startServer(test: TestContext, status: number) {
  const seen: IncomingHttpHeaders[] = [];
  const server = serve(({ url, headers }, response) => {
    seen.push(headers);
    const [, redirect, location] = /^\/(30\d)\?(.*)/.exec(url!) ?? [];
    response.writeHead(redirect ? Number(redirect) : status, location ? { location } : {}).end();
  });
  const { url } = await during(test, server);
  return { url, seen, hasSecret: () => seen.map((headers) => JSON.stringify(headers).includes(SECRET)) };
}

type Send = (url: string, method?: string) => Promise<number>;
type Settings = { origins: Origins; refresh: () => void };

/** Angular's server resolves a relative URL after the application's interceptors. */
const resolving =
  (page: string): HttpInterceptorFn =>
  (request, next) =>
    next(request.clone({ url: new URL(request.url, page).href }));

function viaAngular(header: string, settings: Settings, ...later: HttpInterceptorFn[]): Send {
  const interceptor = queueInterceptor(new ConcurrentQueue(), {
    ...settings,
    authorize: (request) => request.clone({ setHeaders: { [header]: SECRET } }),
  });
  const { http } = application(interceptor, ...later);
  return async (url, method = 'GET') => {
    const response$ = http.request(method, url, { observe: 'response', responseType: 'text' });
    return (await lastValueFrom(response$.pipe(catchError((error) => of(error))))).status;
  };
}

function viaFetch(
  settings: Settings,
  authorize: (request: Request) => unknown,
  wrapped?: typeof fetch,
): Send {
  const send = queuedFetch(new ConcurrentQueue(), { ...settings, authorize, fetch: wrapped });
  return async (url, method) => (await send(url, { method })).status;
}

const setting = (header: string) => (request: Request) => request.headers.set(header, SECRET);

const CLIENTS: Record<string, (header: string, settings: Settings) => Send> = {
  queuedFetch: (header, settings) => viaFetch(settings, setting(header)),
  'queuedFetch, whose authorize returns a new Request': (header, settings) =>
    viaFetch(settings, async (request) => new Request(request, { headers: { [header]: SECRET } })),
  'queuedFetch round a wrapper that drops the init': (header, settings) =>
    viaFetch(settings, setting(header), (request) => fetch(request)),
  Angular: viaAngular,
};

describe.each(Object.keys(CLIENTS))('%s', (name) => {
  async function setUp(test: TestContext, header: string) {
    const [home, other] = await Promise.all([startServer(test, 200), startServer(test, 401)]);
    const refresh = vi.fn();
    return { home, other, refresh, send: CLIENTS[name]!(header, { origins: [home.url], refresh }) };
  }

  it('gives a link to another origin no token, and takes its 401 as final', async (test) => {
    const { home, other, refresh, send } = await setUp(test, 'Authorization');
    expect([await send(home.url), await send(other.url)]).toEqual([200, 401]);
    expect([home.hasSecret(), other.hasSecret(), refresh.mock.calls]).toEqual([[true], [false], []]);
  });

  it.for(['Authorization', 'X-Api-Key'])(
    'keeps %s from a redirect to another origin',
    async (header, test) => {
      const { home, other, refresh, send } = await setUp(test, header);
      for (const status of [301, 302, 303, 307, 308])
        for (const method of ['GET', 'POST'])
          expect(await send(`${home.url}/${status}?${other.url}`, method)).toBe(401);
      expect([other.hasSecret(), refresh.mock.calls]).toEqual([Array(10).fill(false), []]);
    },
  );

  it('keeps the key within its origin, and does not bring it back after a hop elsewhere', async (test) => {
    const { home, other, send } = await setUp(test, 'X-Api-Key');
    await send(`${home.url}/302?/307?${other.url}/302?${home.url}`);
    expect([home.hasSecret(), other.hasSecret()]).toEqual([[true, true, false], [false]]);
  });
});

it('keeps a key from another origin that the caller had set already, to the same value', async (test) => {
  const [home, other] = await Promise.all([startServer(test, 200), startServer(test, 200)]);
  const [url, headers] = [`${home.url}/302?${other.url}`, { 'X-Api-Key': SECRET }];
  const queue = new ConcurrentQueue();
  await queuedFetch(queue, { origins: [home.url], authorize: setting('X-Api-Key') })(url, { headers });
  const interceptor = queueInterceptor(queue, {
    origins: [home.url],
    authorize: (request) => request.clone({ setHeaders: headers }),
  });
  await lastValueFrom(application(interceptor).http.get(url, { headers }));
  expect(other.hasSecret()).toEqual([false, false]);
});

it.for([302, 307])("keeps a refresh's key and password from a %i to another origin", async (status, test) => {
  const [home, other] = await Promise.all([startServer(test, 401), startServer(test, 200)]);
  const [url, headers] = [`${home.url}/${status}?${other.url}`, { 'X-Api-Key': SECRET }];
  const origins = [home.url];
  const viaFetch = queuedFetch(new ConcurrentQueue(), {
    origins,
    refresh: (fetch) => fetch(url, { method: 'POST', headers, body: SECRET }),
  });
  const interceptor = queueInterceptor(new ConcurrentQueue(), {
    origins,
    refresh: (http) => http.post(url, SECRET, { headers }),
  });
  const outcomes = await Promise.all(
    [viaFetch(home.url, { method: 'POST' }), application(interceptor).post(home.url)].map(errorOf),
  );
  expect(other.hasSecret()).toEqual(status === 302 ? [false, false] : []);
  for (const error of status === 307 ? outcomes : [])
    expect(inspect(error)).toContain('would take the body of a refresh');
});

it('learns no quota from a server that a redirect has led to, outside origins', async (test) => {
  const cdn = await during(
    test,
    serve((_, response) => response.writeHead(200, { RateLimit: '"day";r=0;t=9999' }).end()),
  );
  const home = await startServer(test, 200);
  const send = queuedFetch(new ConcurrentQueue(), {
    origins: [home.url],
    authorize() {},
    task: { maxWait: 1000 },
  });
  await send(`${home.url}/302?${cdn.url}`);
  expect((await send(home.url)).status).toBe(200);
});

describe('Angular on a server', () => {
  it("takes for 'self' no URL that only looks relative", async (test) => {
    const [home, other] = await Promise.all([startServer(test, 200), startServer(test, 200)]);
    const send = viaAngular('X-Api-Key', { origins: ['self'], refresh() {} }, resolving(home.url));
    const { host } = new URL(other.url);
    const foreign = ['//', '/\\', '\\\\', ' //', '/\t/', '\n//', '///', 'HTTP://'].map(
      (start) => start + host,
    );
    for (const url of [...foreign, '/a', 'a', '?a', `/a//${host}`, `/302?//${host}`]) await send(url);
    expect([home.hasSecret(), other.hasSecret()]).toEqual([Array(5).fill(true), Array(9).fill(false)]);
  });

  it("keeps a later interceptor's cookie from a redirect to another origin", async (test) => {
    const [home, other] = await Promise.all([startServer(test, 200), startServer(test, 200)]);
    const cookie: HttpInterceptorFn = (request, next) =>
      next(request.clone({ setHeaders: { Cookie: SECRET } }));
    await viaAngular(
      'X-Api-Key',
      { origins: [home.url], refresh() {} },
      cookie,
    )(`${home.url}/302?/302?${other.url}`);
    expect([...home.seen, ...other.seen].map((headers) => headers.cookie)).toEqual([
      SECRET,
      SECRET,
      undefined,
    ]);
  });

  it('resolves a relative URL against the page that it renders', async () => {
    const asked = vi.fn((_: URL) => false);
    const page = { provide: DOCUMENT, useValue: { location: { href: 'https://shop.test/a/b' } } };
    const backend = { provide: HttpBackend, useValue: { handle: () => of() } };
    const interceptor = queueInterceptor(new ConcurrentQueue(), { origins: asked, refresh() {} });
    applicationWith([page, backend], interceptor).http.get('c').subscribe();
    expect(asked.mock.calls.map(String)).toEqual(['https://shop.test/a/c']);
  });

  it('sends no credentials through the XHR backend, which would take them along any redirect', async () => {
    const build = vi.fn();
    const xhr = [
      { provide: XhrFactory, useValue: { build } },
      { provide: HttpBackend, useExisting: HttpXhrBackend },
    ];
    const interceptor = queueInterceptor(new ConcurrentQueue(), {
      origins,
      authorize: (request) => request.clone({ setHeaders: { Authorization: SECRET } }),
    });
    await expect(applicationWith(xhr, interceptor).get(API)).rejects.toThrow(
      'provideHttpClient(withFetch())',
    );
    expect(build).not.toHaveBeenCalled();
  });
});

describe('origins', () => {
  async function isAuthorized(origins: Origins, url: string) {
    const authorize = vi.fn();
    await fakeApi(() => reply(200), { origins, authorize }).fetch(url);
    return authorize.mock.calls.length > 0;
  }

  it.each([
    ['https://api.test/a', true],
    ['https://API.test:443', true],
    ['http://api.test/', false],
    ['https://api.test:8443/', false],
    ['https://api.test.other.test/', false],
    ['https://sub.api.test/', false],
    ['https://other.test/https://api.test', false],
    ['https://other.test\\@api.test', false],
  ])('compares whole origins: %s', async (url, expected) => {
    expect(await isAuthorized(['self', 'https://Api.test:443/'], url)).toBe(expected);
  });

  it.each([
    ['https://page.test/a', 'https://page.test/b', true],
    ['https://page.test/a', 'https://other.test/b', false],
    ['blob:https://page.test/1', 'https://page.test/b', true],
    ['app://page/', 'app://page/b', true],
    ['app://page/', 'app://other/b', false],
  ])("takes 'self' for the origin of the page %s: %s", async (page, url, expected) => {
    vi.stubGlobal('location', new URL(page));
    expect(await isAuthorized(['self'], url)).toBe(expected);
  });

  it('may be a function, which must answer at once', async () => {
    const isApi = ({ pathname }: URL) => pathname.startsWith('/api/');
    expect([await isAuthorized(isApi, `${API}api/a`), await isAuthorized(isApi, `${API}api/../a`)]).toEqual([
      true,
      false,
    ]);
    for (const wrong of [async () => false, () => -1])
      await expect(isAuthorized(wrong as never, API)).rejects.toThrow('"origins(url)" must be true or false');
  });

  describe.each([queuedFetch, queueInterceptor] as ((...args: unknown[]) => unknown)[])('of %o', (create) => {
    it.each(['authorize', 'refresh'])('is needed by %s', (name) => {
      expect(() => create(new ConcurrentQueue(), { [name]() {} })).toThrow(
        /"origins" must be.*but is undefined/,
      );
    });

    it.each([
      [[]],
      ['https://api.test'],
      [['api.test']],
      [['localhost:3000']],
      [['https://api.test/v1']],
      [['https://*.test']],
      [['https://me@api.test']],
      [[1]],
      [new Array(4e9)],
    ])('refuses what is no list of bare origins: %#', (origins) =>
      expect(() => create(new ConcurrentQueue(), { origins })).toThrow(/"origins(\[0\])?" must be/),
    );
  });

  it('is needed by the types too', () => {
    // @ts-expect-error: no origins
    expect(() => queuedFetch(new ConcurrentQueue(), { authorize() {} })).toThrow(TypeError);
    // @ts-expect-error: no origins
    expect(() => queueInterceptor(new ConcurrentQueue(), { refresh() {} })).toThrow(TypeError);
  });
});

describe('what authorize returns', () => {
  const WRONG = [{ Authorization: SECRET }, new Headers({ Authorization: SECRET }), SECRET];

  it.each(WRONG)('fails the request, and stays out of the error: %#', async (result) => {
    const api = fakeApi(() => reply(200), { authorize: async () => result });
    const interceptor = queueInterceptor(api.queue, { origins, authorize: () => result as never });
    for (const error of [await errorOf(api.fetch(API)), await errorOf(application(interceptor).get(API))]) {
      expect(String(error)).toMatch(/^TypeError: .*"authorize\(request\)" must be/);
      expect(inspect(error)).not.toContain(SECRET);
    }
    expect(api.log).toEqual([]);
  });

  it.each([undefined, null, false, ''])('may be %o, as from `token && headers.set()`', async (result) => {
    expect(await fakeApi(() => reply(200), { authorize: () => result }).status('a')).toBe(200);
  });

  it('may not be a request to another origin', async () => {
    const url = `https://other.test/${SECRET}`;
    const api = fakeApi(() => reply(200), { authorize: () => new Request(url) });
    const interceptor = queueInterceptor(api.queue, {
      origins,
      authorize: (request) => request.clone({ url }),
    });
    for (const sent of [api.fetch(API), application(interceptor).get(API)])
      await expect(sent).rejects.toThrow('a request to https://other.test, which is not in "origins"');
  });
});
