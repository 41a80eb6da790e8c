import '@angular/compiler';
import {
  HttpBackend,
  HttpClient,
  HttpEventType,
  HttpResponse,
  type HttpInterceptorFn,
  type HttpRequest,
} from '@angular/common/http';
import { inject, InjectionToken } from '@angular/core';
import { inspect } from 'node:util';
import {
  BehaviorSubject,
  catchError,
  concatMap,
  lastValueFrom,
  map,
  NEVER,
  tap,
  throwError,
  toArray,
} from 'rxjs';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queueInterceptor, type QueueInterceptorOptions } from 'rx-dispatch/angular';
import { startTokenServer } from '../../docs/examples/support/token-server.js';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, sleep, thrower } from '../support/helpers.js';
import { application, setUp, text } from './angular-app.js';
import { later, noJitter, openBody, origins, reply, URL } from './fake-api.js';
import { EXPRESS_STYLES, startExpress } from './servers.js';

const SESSION = new InjectionToken('session', {
  factory: () => ({ token: '', queue: new ConcurrentQueue() }),
});

const authorize = (request: HttpRequest<unknown>) =>
  request.clone({ setHeaders: { Authorization: `Bearer ${inject(SESSION).token}` } });

describe('against a real server', () => {
  it('is not refused by express-rate-limit', async () => {
    const { url, seen, close } = await startExpress({
      limit: 10,
      windowMs: 1000,
      ...EXPRESS_STYLES['draft 8'],
    });
    onTestFinished(close);
    const { get } = application(queueInterceptor(new ConcurrentQueue({ concurrency: 6 })));
    await Promise.all(Array.from({ length: 25 }, () => get(url)));
    expect(seen).toEqual({ requests: 25, refused: 0 });
  });

  it.each<[string, (url: string) => QueueInterceptorOptions['refresh']]>([
    [
      'the injected client',
      (url) => () => {
        const session = inject(SESSION);
        return inject(HttpClient)
          .post(url, null, text)
          .pipe(tap((token) => (session.token = token)));
      },
    ],
    [
      'the client that it is given, after an await',
      (url) => async (http) => {
        const session = inject(SESSION);
        await sleep(1);
        session.token = await lastValueFrom(http.post(url, null, text));
      },
    ],
  ])('refreshes once for five 401s, through %s', async (_, refreshAt) => {
    const { url, state, close } = await startTokenServer();
    onTestFinished(close);
    const refresh = refreshAt(`${url}/refresh`);
    const { get } = application(
      queueInterceptor(() => inject(SESSION).queue, { origins: () => true, authorize, refresh }),
    );
    const paths = ['/1', '/2', '/3', '/4', '/5'];
    expect(await Promise.all(paths.map((path) => get(url + path)))).toEqual(paths);
    expect(state.refreshes).toBe(1);
  });
});

describe('in fake time', () => {
  const warnings = useFakeTime();
  beforeEach(() => void noJitter());

  it("holds the queue for a 429, until the probe's headers have come", async () => {
    const body = openBody();
    const { http, get, log } = setUp((_, { path, nth }) => {
      if (path === 'b') return reply(200, {}, 'b');
      return nth === 1 ? reply(429, { 'Retry-After': '1' }) : reply(200, {}, body.stream);
    });
    const events = lastValueFrom(http.get(`${URL}a`, { ...text, observe: 'events' }).pipe(toArray()));
    await after(10);
    expect(await after(990, get(`${URL}b`))).toEqual(['b']);
    expect(log).toEqual(['a@0', 'a@1000', 'b@1000']);
    body.write('a');
    body.end();
    const { Sent, Response } = HttpEventType;
    expect((await events).map(({ type }) => type)).toEqual([Sent, Sent, Response]);
  });

  it('shows the caller no progress of a response that is dropped, and onResponse each response once', async () => {
    const seen: unknown[] = [];
    const { http } = setUp(
      (_, { nth }) => (nth === 1 ? reply(503, {}, openBody().stream) : reply(200, {}, 'a')),
      {
        onResponse: (response) =>
          void seen.push([response.status, response instanceof HttpResponse, !!inject(SESSION)]),
      },
    );
    const statuses = http.get(URL, { ...text, observe: 'events', reportProgress: true }).pipe(
      map((event) => ('status' in event ? event.status : HttpEventType[event.type])),
      toArray(),
    );
    expect(await after(500, lastValueFrom(statuses))).toEqual([
      ['Sent', 'Sent', 200, 'DownloadProgress', 200],
    ]);
    expect(seen).toEqual([
      [503, false, true],
      [200, true, true],
    ]);
  });

  it('gives the caller the last HttpErrorResponse, and the events no URL', async () => {
    const { get, queue, log } = setUp((_, { nth }) => reply(502, {}, `try ${nth}`), { retries: 1 });
    const errors: unknown[] = [];
    queue.events$.subscribe(({ error, task }) => error && errors.push(task?.label, error));
    const [error] = await after(500, errorOf(get(`${URL}a?key=SECRET`)));
    expect(error).toMatchObject({ name: 'HttpErrorResponse', status: 502, error: 'try 2' });
    expect([log.length, errors.length]).toEqual([2, 4]);
    expect(inspect(errors, { depth: 9 })).not.toContain('SECRET');
  });

  it('retries a network error for a GET, and not for a POST', async () => {
    const { http, get } = setUp((_, { nth }) =>
      nth === 1 ? Promise.reject(new TypeError('down')) : reply(200, {}, 'ok'),
    );
    const post = lastValueFrom(http.post(`${URL}b`, 'x'));
    expect(await after(500, get(`${URL}a`), post)).toEqual(['ok', 'HttpErrorResponse']);
  });

  it('aborts a request and frees its slot on a timeout, or when its caller unsubscribes', async () => {
    const signals: AbortSignal[] = [];
    const { http, get, queue } = setUp(({ signal }) => (signals.push(signal), later(999, reply(200))), {
      task: () => (inject(SESSION), { timeout: 100 }),
    });
    const subscription = http.get(URL).subscribe();
    setTimeout(() => subscription.unsubscribe(), 50);
    expect(await after(100, get(URL))).toEqual(['TimeoutError']);
    expect([signals.map(({ aborted }) => aborted), queue.running]).toEqual([[true, true], 0]);
  });

  it('takes the first request of an authorize that follows a store', async () => {
    const token$ = new BehaviorSubject('key');
    const { get } = setUp(({ headers }) => reply(200, {}, headers.get('Key')), {
      authorize: (request) => token$.pipe(map((Key) => request.clone({ setHeaders: { Key } }))),
    });
    expect(await after(0, get(URL))).toEqual(['key']);
  });

  it('says so if authorize returns no request, and passes on what a callback throws', async () => {
    const forgetful = setUp(() => reply(200), { authorize: (() => {}) as never });
    await expect(forgetful.get(URL)).rejects.toThrow('"authorize(request)" must be the HttpRequest to send');
    await expect(setUp(() => reply(404), { onResponse: thrower('broken') }).get(URL)).rejects.toBe('broken');
  });

  it("does not retry a later interceptor's error", async () => {
    const broken = vi.fn(() => throwError(() => 'broken'));
    expect(await after(5000, application(queueInterceptor(new ConcurrentQueue()), broken).get(URL))).toEqual([
      'broken',
    ]);
    expect(broken).toHaveBeenCalledOnce();
  });

  it("warns if a later interceptor's request waits for the probe that it serves, and goes on after maxDelay", async () => {
    const statuses = [429, 401, 200, 429, 200];
    vi.spyOn(globalThis, 'fetch').mockImplementation(async () => reply(statuses.shift()!, {}, 'body'));
    const signIn: HttpInterceptorFn = (request, next) => {
      const http = inject(HttpClient);
      const again = () => http.get(`${URL}token`, text).pipe(concatMap(() => next(request)));
      return next(request).pipe(
        catchError((error) => (error.status === 401 ? again() : throwError(() => error))),
      );
    };
    const { http } = application(queueInterceptor(new ConcurrentQueue()), signIn);
    expect(await after(70_000, lastValueFrom(http.post(URL, 'x', text)))).toEqual(['body']);
    expect(warnings).toEqual([expect.stringContaining('waits for the probe')]);
  });

  it("does not give one application another's refresh", async () => {
    vi.spyOn(globalThis, 'fetch').mockImplementation(async () => reply(401));
    const refreshed: unknown[] = [];
    const refresh = () => (refreshed.push(inject(HttpBackend)), NEVER);
    const interceptor = queueInterceptor(() => inject(SESSION).queue, { origins, refresh });
    await after(10, application(interceptor).get(URL), application(interceptor).get(URL));
    expect(new Set(refreshed).size).toBe(2);
  });
});
