// Chromium has an Observable of its own, which is not RxJS's.
import { lastValueFrom, toArray } from 'rxjs';
import { Semaphore, SerialQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { errorOf, settle } from '../support/helpers.js';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- TypeScript has no types for it yet.
const { Observable } = globalThis as any;

it("a task follows the platform's Observable to its last value", async () => {
  const queue = new SerialQueue();
  expect(await queue.run(() => Observable.from([1, 2]))).toBe(2);
  expect(await lastValueFrom(queue.defer(() => Observable.from([1, 2])).pipe(toArray()))).toEqual([1, 2]);
  expect(await new Semaphore(1).run(() => Observable.from([1, 2]))).toBe(2);
  expect(await errorOf(queue.run(() => Observable.from(Promise.reject('failed'))))).toBe('failed');
});

it('holds its slot meanwhile, and unsubscribes when it is cancelled', async () => {
  const queue = new SerialQueue();
  let signal!: AbortSignal;
  const endless = new Observable((subscriber: { signal: AbortSignal }) => (signal = subscriber.signal));
  const error = errorOf(queue.run(() => endless));
  await settle();
  expect([queue.running, signal.aborted]).toEqual([1, false]);
  queue.cancelAll();
  expect([(await error).name, queue.running, signal.aborted]).toEqual(['AbortError', 0, true]);
});
