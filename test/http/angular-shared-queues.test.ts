// What docs/angular.md says of the queues that a server's renders share.
import '@angular/compiler';
import { inject, InjectionToken, runInInjectionContext } from '@angular/core';
import { lastValueFrom } from 'rxjs';
import { expect, it, vi } from 'vitest';
import { injectQueue, queueInterceptor } from 'rx-dispatch/angular';
import { Breaker, ConcurrentQueue, deadlockCheck, type Queue } from 'rx-dispatch/core';
import { runOn } from 'rx-dispatch/operators';
import { after, useFakeTime } from '../support/fake-time.js';
import { application, text } from './angular-app.js';
import { origins, reply, URL } from './fake-api.js';

const warnings = useFakeTime();

/** Makes renders whose requests go through a queue of their own to `target`. Nobody is signed in. */
function rendersOn(target: Queue) {
  vi.spyOn(globalThis, 'fetch').mockImplementation(async (url) => reply(url === URL ? 200 : 401, {}, 'data'));
  const OWN = new InjectionToken('own', { factory: () => injectQueue({ target }) });
  const interceptor = queueInterceptor(() => inject(OWN), {
    origins,
    refresh: (http) => http.post(`${URL}token`, ''),
  });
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

it('visitors who are signed out do not open a breaker that leaves out the 401', async () => {
  const when = (error: unknown) => (error as { status?: number }).status !== 401;
  const newRender = rendersOn(new ConcurrentQueue({ breaker: new Breaker({ when }) }));
  for (let visitor = 0; visitor < 10; visitor++)
    expect(await after(10, newRender().get(`${URL}private`))).toEqual(['HttpErrorResponse']);
  expect(await after(10, newRender().get(URL))).toEqual(['data']);
});
