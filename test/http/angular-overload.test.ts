import '@angular/compiler';
import { beforeEach, expect, it, vi } from 'vitest';
import { Breaker, ConcurrentQueue } from 'rx-dispatch';
import { queueInterceptor } from 'rx-dispatch/angular';
import { perSecond, serve } from '../overload/servers.js';
import { after, useFakeTime } from '../support/fake-time.js';
import { application } from './angular-app.js';
import { noJitter, openBody, reply, URL } from './fake-api.js';

useFakeTime();
beforeEach(() => void noJitter());

it.each([429, 503])(
  'the interceptor has a pace for its scope, and loses no call to a bare %i',
  async (status) => {
    const server = serve({ ...perSecond(20, 5, 0), status }, 1);
    vi.spyOn(globalThis, 'fetch').mockImplementation(server.fetch);
    const scope = new ConcurrentQueue({ concurrency: 64 });
    const { get } = application(queueInterceptor(() => new ConcurrentQueue({ target: scope }), { scope }));
    const answers = await after(20_000, ...Array.from({ length: 300 }, () => get(URL).then(() => 'ok')));
    expect(new Set(answers)).toEqual(new Set(['ok']));
    expect(server.refused).toBeLessThan(2 * 64 + 45);
  },
);

it("a breaker fails the interceptor's requests at once, and is closed by its probe's headers", async () => {
  const breaker = new Breaker({ after: 1 });
  const fetch = vi.spyOn(globalThis, 'fetch').mockResolvedValueOnce(reply(502));
  fetch.mockResolvedValueOnce(reply(200, {}, openBody().stream));
  const { get } = application(queueInterceptor(new ConcurrentQueue({ concurrency: 1, breaker })));
  expect(await after(1000, get(URL), get(URL))).toEqual(['HttpErrorResponse', 'BreakerOpenError']);
  expect([await after(10, get(URL)), breaker.state]).toEqual([['pending'], 'closed']);
});
