// The `HttpClient` that `refresh` is handed.
import '@angular/compiler';
import { PlatformLocation } from '@angular/common';
import {
  HttpContext,
  HttpContextToken,
  HttpXsrfTokenExtractor,
  withXsrfConfiguration,
  type HttpClient,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { tap } from 'rxjs';
import { expect, it, vi } from 'vitest';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { queueInterceptor } from 'rx-dispatch/angular';
import { after, useFakeTime } from '../support/fake-time.js';
import { application, applicationWith } from './angular-app.js';
import { origins, reply, URL } from './fake-api.js';

const warnings = useFakeTime();

/** Returns the requests for a token. All others get a 401 until there has been one. */
function serve() {
  const refreshes: Request[] = [];
  vi.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => {
    if (url === `${URL}token`) refreshes.push(new Request(url, init));
    return reply(refreshes.length > 0 ? 200 : 401, {}, '"data"');
  });
  return refreshes;
}

const refreshing = (context?: HttpContext) =>
  queueInterceptor(new ConcurrentQueue(), {
    origins,
    authorize: (request) => request.clone({ setHeaders: { Authorization: 'token' } }),
    refresh: (http) => http.post(`${URL}token`, null, { context }),
  });

it("gets Angular's XSRF header, under the application's name for that, and no token", async () => {
  const refreshes = serve();
  const xsrf = [
    { provide: HttpXsrfTokenExtractor, useValue: { getToken: () => 'from the cookie' } },
    { provide: PlatformLocation, useValue: { href: URL } },
  ];
  const { get } = applicationWith(xsrf, withXsrfConfiguration({ headerName: 'X-Guard' }), refreshing());
  expect(await after(10, get(URL))).toEqual(['"data"']);
  expect(refreshes.map(({ headers }) => [headers.get('X-Guard'), headers.get('Authorization')])).toEqual([
    ['from the cookie', null],
  ]);
});

it('is sent again after a network error and a 503, and the request that waits is not lost', async () => {
  const faults = [() => Promise.reject(new TypeError('fetch failed')), () => reply(503)];
  let isValid = false;
  vi.spyOn(globalThis, 'fetch').mockImplementation(async (url) => {
    if (url === `${URL}token` && faults.length > 0) return faults.shift()!();
    isValid ||= url === `${URL}token`;
    return reply(isValid ? 200 : 401, {}, '"data"');
  });
  const { post } = application(refreshing());
  expect([await after(5000, post(URL)), faults, warnings]).toEqual([['"data"'], [], []]);
});

it('goes through each other interceptor once, and past an earlier queue that its own 401 fills', async () => {
  serve();
  const seen: string[] = [];
  const later = new ConcurrentQueue();
  const logging =
    (name: string): HttpInterceptorFn =>
    (request, next) =>
      next(request).pipe(
        tap({ subscribe: () => request.method === 'POST' && seen.push(`${name} ${later.running}`) }),
      );
  const { get } = application(
    logging('first'),
    queueInterceptor(new SerialQueue()),
    refreshing(),
    queueInterceptor(later),
    logging('last'),
  );
  expect([await after(10, get(URL)), seen, warnings]).toEqual([['"data"'], ['first 0', 'last 1'], []]);
});

it("keeps a request's context, and leaves that object as it was", async () => {
  serve();
  const TOKEN = new HttpContextToken(() => 'default');
  const context = new HttpContext().set(TOKEN, 'own');
  const seen: string[] = [];
  const { get } = application(refreshing(context), (request, next) => {
    seen.push(request.context.get(TOKEN));
    return next(request);
  });
  await after(10, get(URL));
  expect([seen, [...context.keys()]]).toEqual([['default', 'own', 'default'], [TOKEN]]);
});

it('is subscribed to if an async refresh returns its request', async () => {
  serve();
  const refresh = async (http: HttpClient) => http.post(`${URL}token`, null);
  const { get } = application(queueInterceptor(new ConcurrentQueue(), { origins, refresh }));
  expect(await after(10, get(URL))).toEqual(['"data"']);
});
