import '@angular/compiler';
import { HttpErrorResponse, HttpResponse, type HttpInterceptorFn } from '@angular/common/http';
import { inject, InjectionToken } from '@angular/core';
import { lastValueFrom, timer, map } from 'rxjs';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { queueInterceptor, type QueueInterceptorOptions } from 'rx-dispatch/angular';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep, thrower } from '../support/helpers.js';
import { application, setUp } from './angular-app.js';
import { firstThenOk, json, later, noJitter, openBody, origins, reply, URL } from './fake-api.js';

const warnings = useFakeTime();
beforeEach(() => void noJitter());

const WAIT = new InjectionToken('wait', { factory: () => 2000 });
const statusOf = (call: Promise<unknown>) =>
  call.then(
    () => 200,
    (error) => error.status ?? Promise.reject(error),
  );

describe('the body of a refusal', () => {
  const retryDelay = () => json(429, { error: { details: [{ retryDelay: '45.8s' }] } });

  describe.each([false, true])('with reportProgress %s', (reportProgress) => {
    it.each(['json', 'text', 'arraybuffer', 'blob'])('is read as %s', async (responseType) => {
      const { http, log } = setUp(firstThenOk(retryDelay));
      const call = lastValueFrom(
        http.get(`${URL}a`, { responseType: responseType as 'json', reportProgress }),
      );
      expect([await after(60_000, statusOf(call)), log]).toEqual([[200], ['a@0', 'a@45800']]);
    });
  });

  it('that is final reaches the caller', async () => {
    const body = { error: { code: 'insufficient_quota' } };
    const { http, log } = setUp(() => json(429, body));
    const call = lastValueFrom(http.get(`${URL}a`)).catch(({ error }) => error);
    expect([await after(0, call), log]).toEqual([[body], ['a@0']]);
  });

  it('is waited for a second at most, when the headers are known', async () => {
    const silent = () => reply(429, { 'Content-Type': 'application/json' }, openBody().stream);
    const { http, log } = setUp(firstThenOk(silent));
    const call = lastValueFrom(http.get(`${URL}a`, { reportProgress: true }));
    expect([await after(5000, statusOf(call)), log]).toEqual([[200], ['a@0', 'a@1000']]);
  });
});

describe('judge', () => {
  const throttled = (response: unknown) => response instanceof HttpResponse && response.body === 'THROTTLED';
  const verdict = (response: unknown, wait: number) =>
    throttled(response) ? { as: 'refusal' as const, wait } : undefined;

  it.each<[string, QueueInterceptorOptions['judge'], number]>([
    ['at once', (response) => verdict(response, inject(WAIT)), 2000],
    ['by a promise', (response) => later(10, verdict(response, 2000)), 2010],
    ['by an Observable', (response) => timer(10).pipe(map(() => verdict(response, 2000))), 2010],
  ])('finds a refusal in a 200, %s', async (_, judge, at) => {
    const { post, log } = setUp((_, { nth }) => reply(200, {}, nth === 1 ? 'THROTTLED' : 'done'), { judge });
    expect([await after(5000, post(`${URL}a`)), log]).toEqual([['done'], ['a@0', `a@${at}`]]);
  });

  it("makes a sign-in's 401 final", async () => {
    const refresh = vi.fn();
    const { post } = setUp(() => reply(401), {
      refresh,
      judge: (response, { url }) =>
        response instanceof HttpErrorResponse && url.endsWith('/login') ? { as: 'final' } : undefined,
    });
    expect(await after(0, statusOf(post(`${URL}login`)))).toEqual([401]);
    expect(refresh).not.toHaveBeenCalled();
  });

  it.each([
    [thrower('mine'), 'mine'],
    [() => 'refusal' as never, 'TypeError'],
  ])('that throws, or returns no verdict, fails the request and frees its slot: %#', async (judge, error) => {
    const { get, queue, log } = setUp(() => reply(503), { judge });
    expect([await after(5000, get(`${URL}a`)), log, queue.running]).toEqual([[error], ['a@0'], 0]);
  });
});

describe('idempotent', () => {
  it.each<[string, () => Response | Promise<Response>]>([
    ['a 409', () => reply(409)],
    ['a 503', () => reply(503)],
    ['a network error', () => Promise.reject(new TypeError('fetch failed'))],
    ['a timeout', () => new Promise(() => {})],
  ])('has a POST retried after %s', async (_, first) => {
    const { post, log } = setUp(firstThenOk(first), { idempotent: true, task: { timeout: 100 } });
    expect([await after(1000, statusOf(post(`${URL}a`))), log.length]).toEqual([[200], 2]);
  });

  it('as a function is asked of each request, in the injection context', async () => {
    const { post } = setUp(
      firstThenOk(() => reply(500)),
      { idempotent: ({ url }) => inject(WAIT) > 0 && url.endsWith('search') },
    );
    expect(await after(1000, statusOf(post(`${URL}search`)), statusOf(post(`${URL}order`)))).toEqual([
      200, 500,
    ]);
  });
});

it('keeps the Idempotency-Key of an attempt that the server may have acted on', async () => {
  const keys: unknown[] = [];
  let count = 0;
  const { post } = setUp(
    ({ headers }, { nth }) => (keys.push(headers.get('Idempotency-Key')), reply(nth === 1 ? 500 : 200)),
    { authorize: (request) => request.clone({ setHeaders: { 'Idempotency-Key': `key ${++count}` } }) },
  );
  await after(1000, post(URL));
  expect(keys).toEqual(['key 1', 'key 1']);
});

it('two applications on one queue each have their own refresh and outcome', async () => {
  const SESSION = new InjectionToken('session', { factory: () => ({ isValid: false, canRenew: true }) });
  const { queue } = setUp(({ headers }) => later(10, reply(headers.has('Authorization') ? 200 : 401)));
  const interceptor: HttpInterceptorFn = queueInterceptor(queue, {
    origins,
    authorize: (request) =>
      inject(SESSION).isValid ? request.clone({ setHeaders: { Authorization: 'a' } }) : request,
    async refresh() {
      const session = inject(SESSION);
      await sleep(5);
      if (!session.canRenew) throw 'signed out';
      session.isValid = true;
    },
  });
  const [first, second] = [application(interceptor), application(interceptor)];
  first.injector.get(SESSION).canRenew = false;
  expect(await after(1000, statusOf(first.get(URL)), statusOf(second.get(URL)))).toEqual(['signed out', 200]);
  expect(warnings).toEqual([]);
});

it('takes a refresh whose request is slow for no deadlock, until half a minute has passed', async () => {
  const { get } = setUp((_, { path }) => (path === 'refresh' ? later(60_000, reply(200)) : reply(401)), {
    refresh: (http) => http.post(`${URL}refresh`, null, { responseType: 'text' }),
  });
  await after(10, get(`${URL}a`));
  await after(29_000, get(`${URL}b`));
  expect(warnings).toEqual([]);
  await after(3000);
  expect(warnings).toEqual([expect.stringContaining('waits for the hold')]);
});

it('waits for an async onResponse, before a retry too, and fails with its error', async () => {
  const first = () => reply(429, { 'retry-after-ms': '10' });
  const slow = setUp((_, { nth }) => (nth === 1 ? first() : reply(200, {}, 'data')), {
    onResponse: () => sleep(100),
  });
  const body = slow.get(`${URL}a`);
  expect([await after(199, body), await after(1, body), slow.log]).toEqual([
    ['pending'],
    ['data'],
    ['a@0', 'a@100'],
  ]);
  const failing = setUp(() => reply(200), { onResponse: () => Promise.reject('not stored') });
  expect(await after(0, failing.get(URL))).toEqual(['not stored']);
});
