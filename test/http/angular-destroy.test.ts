import '@angular/compiler';
import {
  HttpBackend,
  HttpClient,
  provideHttpClient,
  withInterceptors,
  withNoXsrfProtection,
  withRequestsMadeViaParent,
} from '@angular/common/http';
import { provideHttpClientTesting } from '@angular/common/http/testing';
import { createEnvironmentInjector, EnvironmentInjector, inject, runInInjectionContext } from '@angular/core';
import {
  catchError,
  concat,
  defaultIfEmpty,
  defer,
  EMPTY,
  firstValueFrom,
  lastValueFrom,
  NEVER,
  retry,
  share,
  type Observable,
} from 'rxjs';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { injectQueue, queueInterceptor } from 'rx-dispatch/angular';
import { runOn } from 'rx-dispatch/operators';
import { after, useFakeTime } from '../support/fake-time.js';
import { thrower } from '../support/helpers.js';
import { application, applicationWith, text } from './angular-app.js';
import { origins, reply, URL } from './fake-api.js';

const warnings = useFakeTime();
const signals: AbortSignal[] = [];
const outcomeOf = (source: Observable<unknown>) => lastValueFrom(source.pipe(defaultIfEmpty('completed')));

beforeEach(() => {
  signals.length = 0;
  vi.spyOn(globalThis, 'fetch').mockImplementation((url, init) => {
    signals.push(init!.signal!);
    if (url === `${URL}slow`) return new Promise(() => {});
    return Promise.resolve(reply(url === `${URL}private` ? 401 : 200, {}, 'data'));
  });
});

describe('when an application is destroyed', () => {
  it('gives back the slots of its requests, and sends none of those that wait', async () => {
    const shared = new ConcurrentQueue({ concurrency: 2 });
    const interceptor = queueInterceptor(shared);
    const cutShort = [application(interceptor), application(interceptor)];
    const outcomes = [...cutShort, ...cutShort].map(({ http }) => outcomeOf(http.get(`${URL}slow`)));
    const next = application(interceptor).get(URL);
    expect(await after(10, next)).toEqual(['pending']);

    for (const { injector } of cutShort) injector.destroy();
    expect(await after(0, next, ...outcomes)).toEqual(['data', ...outcomes.map(() => 'pending')]);
    expect(signals.map(({ aborted }) => aborted).slice(0, 2)).toEqual([true, true]);
    expect([signals.length, shared.running, shared.waiting]).toEqual([3, 0, 0]);
  });

  it('frees the slot of a request that a test has left open, and tells its caller nothing', async () => {
    const shared = new ConcurrentQueue();
    const { get, injector } = applicationWith([provideHttpClientTesting()], queueInterceptor(shared));
    const open = get(URL);
    injector.destroy();
    expect([await after(10, open), shared.running]).toEqual([['pending'], 0]);
  });

  // The runner fails on an unhandled rejection, and on an error that RxJS reports.
  it('lets no next step run, and reports nothing, however the request is subscribed to', async () => {
    const shared = new ConcurrentQueue();
    const { http, injector } = application(queueInterceptor(new ConcurrentQueue()));
    const own = runInInjectionContext(injector, () => injectQueue({ target: shared }));
    const next = vi.fn(() => EMPTY);
    const slow$ = http.get(`${URL}slow`);
    const wrapped = catchError(thrower('wrapped'));
    for (const request$ of [slow$, slow$.pipe(runOn(own))]) {
      concat(request$.pipe(retry(), wrapped, share()), defer(next)).subscribe();
      void firstValueFrom(request$).then(next);
    }
    concat(slow$.pipe(runOn(shared), share()), defer(next)).subscribe();
    await after(10);
    injector.destroy();
    await after(10_000);
    expect([next.mock.calls, shared.running, signals.every(({ aborted }) => aborted)]).toEqual([[], 0, true]);
  });

  it('ends a task that waits for one of its requests', async () => {
    const shared = new ConcurrentQueue();
    const { http, get, injector } = application(queueInterceptor(new ConcurrentQueue()));
    const tasks = [
      outcomeOf(http.get(`${URL}slow`).pipe(runOn(shared))),
      shared.run(() => get(`${URL}slow`)),
    ];
    await after(10, ...tasks);
    injector.destroy();
    expect([await after(0, ...tasks), shared.running]).toEqual([['AbortError', 'AbortError'], 0]);
  });

  it.each([
    ['through the client that it is given', (http: HttpClient) => http.get(`${URL}slow`)],
    ['past the interceptors', () => lastValueFrom(new HttpClient(inject(HttpBackend)).get(`${URL}slow`))],
    ['for a sign-in', () => NEVER],
  ])('lifts the hold of a refresh that waits %s', async (_, refresh) => {
    const interceptor = queueInterceptor(new ConcurrentQueue(), { origins, refresh });
    const { http, injector } = application(interceptor);
    await after(10, outcomeOf(http.get(`${URL}private`)));
    const next = application(interceptor).get(URL);
    expect(await after(10, next)).toEqual(['pending']);
    injector.destroy();
    expect([await after(0, next), warnings]).toEqual([['data'], []]);
  });

  it("ends the requests that a route's injector makes through its backend", async () => {
    const shared = new ConcurrentQueue();
    const root = applicationWith([]).injector;
    const features = [withInterceptors([queueInterceptor(shared)]), withNoXsrfProtection()];
    const route = createEnvironmentInjector(
      [provideHttpClient(...features, withRequestsMadeViaParent())],
      root.get(EnvironmentInjector),
    );
    const outcome = outcomeOf(route.get(HttpClient).get(`${URL}slow`, text));
    root.destroy();
    expect([await after(0, outcome), shared.running]).toEqual([['pending'], 0]);
  });
});
