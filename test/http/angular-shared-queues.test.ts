// What docs/angular.md says of the queues that a server's renders share.
import '@angular/compiler';
import type { HttpClient } from '@angular/common/http';
import { inject, InjectionToken, runInInjectionContext } from '@angular/core';
import { lastValueFrom } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { injectQueue, queueInterceptor } from 'rx-dispatch/angular';
import { Breaker, ConcurrentQueue, deadlockCheck, type Queue } from 'rx-dispatch/core';
import { runOn } from 'rx-dispatch/operators';
import { after, useFakeTime } from '../support/fake-time.js';
import { application, text } from './angular-app.js';
import { origins, reply, URL } from './fake-api.js';

const warnings = useFakeTime();

const serveSignedOut = () =>
  vi.spyOn(globalThis, 'fetch').mockImplementation(async (url) => reply(url === URL ? 200 : 401, {}, 'data'));

/** Makes renders whose requests go through a queue of their own to `target`. Nobody is signed in. */
function rendersOn(target: Queue, refresh: (http: HttpClient) => unknown = () => {}) {
  serveSignedOut();
  const OWN = new InjectionToken('own', { factory: () => injectQueue({ target }) });
  const interceptor = queueInterceptor(() => inject(OWN), { origins, refresh });
  return () => application(interceptor);
}

it('deadlockCheck warns of a request that needs the slot of its own runOn', async () => {
  const target = new ConcurrentQueue({ concurrency: 2, features: [deadlockCheck] });
  const newRender = rendersOn(target);
  const pages = [newRender(), newRender()].map(({ http, injector }) => {
    const queue = runInInjectionContext(injector, () => injectQueue({ target }));
    return lastValueFrom(http.get(URL, text).pipe(runOn(queue)));
  });
  expect(await after(5000, ...pages)).toEqual(['pending', 'pending']);
  expect(warnings).toEqual([expect.stringContaining('neither will end')]);
});

describe.each([
  ['fails', (http: HttpClient) => http.post(`${URL}token`, '')],
  ['does not help', () => {}],
])('visitors whose refresh %s', (_, refresh) => {
  async function visit(newRender: () => ReturnType<typeof application>) {
    const pages = Array.from({ length: 10 }, () => newRender().get(`${URL}private`));
    expect(await after(10, ...pages)).toEqual(Array(10).fill('HttpErrorResponse'));
    expect(await after(10, newRender().get(URL))).toEqual(['data']);
  }

  it('do not open the breaker of a shared target', () =>
    visit(rendersOn(new ConcurrentQueue({ breaker: new Breaker({ after: 1 }) }), refresh)));

  it('do not open the breaker of a queue that all renders use', () => {
    const queue = new ConcurrentQueue({ breaker: new Breaker({ after: 1 }) });
    serveSignedOut();
    const interceptor = queueInterceptor(queue, { origins, refresh });
    return visit(() => application(interceptor));
  });
});
