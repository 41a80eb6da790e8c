import '@angular/compiler';
import { ɵwithHttpTransferCache, HttpResponse, type HttpInterceptorFn } from '@angular/common/http';
import { DOCUMENT, TransferState } from '@angular/core';
import { map } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { Breaker, ConcurrentQueue, Quota, type ConcurrentQueueOptions, type Queue } from 'rx-dispatch';
import { queueInterceptor, type QueueInterceptorOptions, type Verdict } from 'rx-dispatch/angular';
import { after, useFakeTime } from '../support/fake-time.js';
import { thrower } from '../support/helpers.js';
import { applicationWith, text } from './angular-app.js';
import { reply, URL } from './fake-api.js';

const warnings = useFakeTime();

/** An application with Angular's own transfer cache, as `provideClientHydration()` sets that up. */
const applicationOn = (
  state: TransferState,
  queue: Queue,
  options?: QueueInterceptorOptions,
  ...later: HttpInterceptorFn[]
) =>
  applicationWith(
    [
      ɵwithHttpTransferCache({}),
      { provide: TransferState, useValue: state },
      { provide: DOCUMENT, useValue: {} },
    ],
    queueInterceptor(queue, options),
    ...later,
  );

/** Makes these requests as a server render does. Returns what the browser gets, and the paths that are asked for from then on. */
async function render(
  paths: string[],
  answer = (path: string) => reply(200, {}, path),
  options = {},
  ...later: HttpInterceptorFn[]
) {
  const asked: string[] = [];
  vi.spyOn(globalThis, 'fetch').mockImplementation(async (url) => {
    asked.push(String(url).slice(URL.length));
    return answer(asked.at(-1)!);
  });
  const state = new TransferState();
  vi.stubGlobal('ngServerMode', true);
  const { get } = applicationOn(state, new ConcurrentQueue(), options, ...later);
  const rendered = await after(10_000, ...paths.map((path) => get(URL + path)));
  vi.unstubAllGlobals();
  asked.length = 0;
  return { state, asked, rendered };
}

const PATHS = ['a', 'b', 'c', 'd'];

const LIMITS: Record<string, () => ConcurrentQueueOptions> = {
  'a rate limit': () => ({ rateLimit: { limit: 2, per: 1000 } }),
  'a bucket': () => ({ quotas: [new Quota({ limit: 1, per: 1000, burst: 2, refill: 'continuous' })] }),
  'a quota of tokens': () => ({ quotas: [new Quota({ unit: 'tokens', limit: 20, per: 1000 })] }),
  'a quota that counts from the end': () => ({
    quotas: [new Quota({ limit: 2, per: 1000, countFrom: 'end' })],
  }),
  "a target's rate limit": () => ({ target: new ConcurrentQueue({ rateLimit: { limit: 2, per: 1000 } }) }),
};

describe('an answer from the transfer cache', () => {
  it('comes in the same call, with no warning', async () => {
    const { state } = await render(PATHS);
    const { http } = applicationOn(state, new ConcurrentQueue({ concurrency: 1 }));
    const heard: string[] = [];
    for (const path of PATHS) http.get(URL + path, text).subscribe((body) => heard.push(body));
    expect([heard, warnings]).toEqual([PATHS, []]);
  });

  describe.each<[string, QueueInterceptorOptions]>([
    ['at once', {}],
    ['after an async authorize', { origins: () => true, authorize: async (request) => request }],
  ])('%s', (_, options) => {
    it.each(Object.keys(LIMITS))('spends nothing of %s', async (name) => {
      const { state, asked } = await render(PATHS);
      const queue = new ConcurrentQueue(LIMITS[name]!());
      const { get } = applicationOn(state, queue, { ...options, task: { cost: { tokens: 10 } } });
      expect(await after(0, ...PATHS.map((path) => get(URL + path)))).toEqual(PATHS);
      await after(999, ...['x', 'y', 'z'].map((path) => get(URL + path)));
      expect(asked).toEqual(['x', 'y']);
    });
  });

  it('spends nothing of a quota that the headers have told of', async () => {
    const { state, asked } = await render(PATHS, (path) => reply(200, { RateLimit: '"q";r=1;t=30' }, path));
    const { get } = applicationOn(state, new ConcurrentQueue());
    await after(0, get(`${URL}x`));
    expect(await after(0, ...[...PATHS, 'y'].map((path) => get(URL + path)))).toEqual([...PATHS, 'y']);
    expect(asked).toEqual(['x', 'y']);
  });

  it('does not pass for a server that works', async () => {
    const { state } = await render(['a'], (path) => reply(path === 'a' ? 200 : 500, {}, path));
    const breaker = new Breaker({ after: 2 });
    const { get } = applicationOn(state, new ConcurrentQueue({ breaker }), { retries: 0 });
    for (const path of ['x', 'a', 'y']) await after(1, get(URL + path));
    expect(breaker.state).toBe('open');
  });

  it('is judged, and a retry goes past the cache, on the server and in the browser', async () => {
    const bodies = ['THROTTLED', 'for the server', 'for the browser'];
    const options: QueueInterceptorOptions = {
      judge: (response) =>
        (response as HttpResponse<string>).body === 'THROTTLED' ? { as: 'refusal', wait: 100 } : undefined,
    };
    const { state, rendered } = await render(['a'], () => reply(200, {}, bodies.shift()), options);
    const { get } = applicationOn(state, new ConcurrentQueue(), options);
    expect([rendered, await after(100, get(`${URL}a`))]).toEqual([['for the server'], ['for the browser']]);
    expect(warnings).toEqual([]);
  });
});

describe('a 200 that the judge turns down on the server', () => {
  const ifThrottled = (verdict: () => Verdict) => (response: unknown) =>
    /throttled/i.test((response as HttpResponse<string>).body!) ? verdict() : undefined;
  const refusal = ifThrottled(() => ({ as: 'refusal', wait: 100 }));
  const rewriting: HttpInterceptorFn = (request, next) =>
    next(request.clone({ url: request.url.replace(URL, `${URL}v2/`), setParams: { a: '1' } })).pipe(
      map((event) => (event instanceof HttpResponse ? event.clone({ body: `${event.body}!` }) : event)),
    );

  it.each<[string, QueueInterceptorOptions, ...HttpInterceptorFn[]]>([
    ['and is retried', { judge: refusal }],
    ['and has no retries', { judge: refusal, retries: 0 }],
    ['by throwing', { judge: ifThrottled(thrower('throttled')) }],
    ['after a later interceptor has changed its URL and its body', { judge: refusal }, rewriting],
  ])('%s is not in what the browser gets', async (_, options, ...later) => {
    const bodies = ['kept', 'THROTTLED', 'good'];
    const { state } = await render(['other', 'a'], () => reply(200, {}, bodies.shift()), options, ...later);
    expect(state.toJson()).toContain('kept');
    expect(state.toJson()).not.toContain('THROTTLED');
  });
});

it('the token that a refresh gets on the server stays out of the page', async () => {
  const answers = [reply(401), reply(200, {}, '"secret"'), reply(200, {}, 'data')];
  const options: QueueInterceptorOptions = { origins: [URL], refresh: (http) => http.get(`${URL}token`) };
  const { state, rendered } = await render(['a'], () => answers.shift()!, options);
  expect([rendered, state.toJson().includes('secret')]).toEqual([['data'], false]);
});
