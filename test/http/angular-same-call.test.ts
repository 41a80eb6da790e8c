import '@angular/compiler';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { computed, signal } from '@angular/core';
import { NEVER } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, SerialQueue, type Queue } from 'rx-dispatch';
import { queueInterceptor, type QueueInterceptorOptions } from 'rx-dispatch/angular';
import { after, useFakeTime } from '../support/fake-time.js';
import { applicationWith } from './angular-app.js';

useFakeTime();

function setUp(queue: Queue, options?: QueueInterceptorOptions) {
  const { http, injector } = applicationWith(provideHttpClientTesting(), queueInterceptor(queue, options));
  const controller = injector.get(HttpTestingController);
  const send = (...urls: string[]) => urls.forEach((url) => http.get(url).subscribe());
  /** The requests that have reached the backend since the last look. */
  const arrived = () => controller.match(() => true).map(({ request }) => request.url);
  return { http, controller, send, arrived };
}

describe('a request with nothing to wait for', () => {
  it('is seen by HttpTestingController at once, and its caller hears the answer at once', () => {
    const queue = new SerialQueue();
    const { http, controller } = setUp(queue, { origins: ['self'], authorize: (request) => request });
    const heard: unknown[] = [];
    for (const url of ['/a', '/b']) {
      http.get(url).subscribe((body) => heard.push(body));
      controller.expectOne(url).flush(url);
    }
    expect([heard, queue.running]).toEqual([['/a', '/b'], 0]);
  });

  it('fails verify() if nobody expected it', () => {
    const { http, controller } = setUp(new ConcurrentQueue());
    http.delete('/stray').subscribe();
    expect(() => controller.verify()).toThrow('DELETE /stray');
  });

  it('does not wait for a suspended queue beside its own, or for a retry', async () => {
    const target = new ConcurrentQueue();
    void new SerialQueue({ target, suspended: true }).run(() => {});
    const { send, arrived, controller } = setUp(new ConcurrentQueue({ target }));
    send('/a');
    controller.expectOne('/a').flush('', { status: 500, statusText: 'Broken' });
    send('/b');
    expect(arrived()).toEqual(['/b']);
  });

  it('times its attempt from that call', async () => {
    const queue = new ConcurrentQueue();
    const { send } = setUp(queue);
    await after(5000, queue.run(vi.fn()));
    send('/a');
    expect(queue.describe()).toMatch(/\b0 ms/);
  });

  it('does not make a reactive caller depend on the signals that the callbacks read', () => {
    const token = signal('old');
    const { send, arrived } = setUp(new ConcurrentQueue(), {
      origins: ['self'],
      task: () => ({ label: token() }),
      authorize: (request) => request.clone({ setHeaders: { token: token() } }),
    });
    const caller = computed(() => send('/a'));
    caller();
    token.set('new');
    caller();
    expect(arrived()).toEqual(['/a']);
  });
});

describe('a request waits', () => {
  it.each<[string, () => Queue]>([
    ['a slot', () => new ConcurrentQueue({ concurrency: 2 })],
    ["a target's slot", () => new ConcurrentQueue({ target: new ConcurrentQueue({ concurrency: 2 }) })],
    ['a rate limit', () => new ConcurrentQueue({ rateLimit: { limit: 2, per: 1000 } })],
  ])('for %s', async (_, queue) => {
    const { send, arrived } = setUp(queue());
    send('/a', '/b', '/c');
    expect(arrived()).toEqual(['/a', '/b']);
    await after(999);
    expect(arrived()).toEqual([]);
  });

  it('for a suspension', async () => {
    const queue = new ConcurrentQueue({ suspended: true });
    const { send, arrived } = setUp(queue);
    send('/a');
    queue.resume();
    send('/b');
    expect(arrived()).toEqual([]);
    await after(0);
    expect(arrived()).toEqual(['/a', '/b']);
  });

  it('for a hold', async () => {
    const { send, arrived, controller } = setUp(new ConcurrentQueue());
    send('/a');
    controller
      .expectOne('/a')
      .flush('', { status: 429, statusText: 'Wait', headers: { 'Retry-After': '1' } });
    send('/b');
    await after(999);
    expect(arrived()).toEqual([]);
  });

  it('for an older task, and for a barrier', async () => {
    const queue = new ConcurrentQueue();
    const { send, arrived } = setUp(queue);
    const barrier = queue.barrier.defer(() => NEVER).subscribe();
    send('/a');
    await after(0);
    expect(arrived()).toEqual([]);
    barrier.unsubscribe();
    await after(0);
    expect(arrived()).toEqual(['/a']);
  });

  it('for a more urgent request of the same tick, if it has a priority', async () => {
    const task = ({ url }: { url: string }) => ({ priority: url === '/urgent' ? 10 : 0 });
    const { send, arrived } = setUp(new ConcurrentQueue({ concurrency: 1 }), { task });
    send('/a', '/urgent');
    await after(0);
    expect(arrived()).toEqual(['/urgent']);
  });

  it('for a more urgent queue, if its own queue has a priority', async () => {
    const target = new ConcurrentQueue({ concurrency: 1 });
    const low = setUp(new ConcurrentQueue({ target, priority: -1 }));
    const high = setUp(new ConcurrentQueue({ target, priority: 1 }));
    low.send('/low');
    high.send('/high');
    await after(0);
    expect([low.arrived(), high.arrived()]).toEqual([[], ['/high']]);
  });
});
