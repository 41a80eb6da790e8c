import { lastValueFrom, NEVER, of, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';
import { expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

const warnings = useFakeTime();

it('does not abort the signal of a promise that is between a debit and its credit', async () => {
  const queue = new SerialQueue();
  const ledger: string[] = [];
  const transfers = dispatchMap(queue, async (name: string, _, { signal }) => {
    ledger.push(`debit ${name}`);
    await sleep(10);
    signal.throwIfAborted();
    ledger.push(`credit ${name}`);
  });
  const result = lastValueFrom(of('A', 'B').pipe(transfers));
  setTimeout(() => queue.cancelAll({ running: false }), 5);
  expect(await after(10, result)).toEqual(['AbortError']);
  expect(ledger).toEqual(['debit A', 'credit A']);
  expect(vi.getTimerCount()).toBe(0);
});

it('warns once if a stopped pipe waits for an Observable that never ends', async () => {
  const queue = new ConcurrentQueue({ label: 'feeds', concurrency: 2 });
  const result = lastValueFrom(of(timer(15_000), NEVER, NEVER).pipe(dispatchMap(queue, (feed) => feed)));
  setTimeout(() => queue.cancelAll({ running: false }), 5);
  expect(await after(60_000, result)).toEqual(['pending']);
  expect(warnings).toEqual([
    expect.stringContaining('Queue "feeds": a task keeps a stopped pipe from ending.'),
  ]);
  queue.cancelAll();
  expect(await after(0, result)).toEqual(['AbortError']);
});

it('does not warn of a slow promise, or while the accepted tasks of a closed queue go through', async () => {
  const [slow, busy] = [new SerialQueue(), new SerialQueue()];
  const results = [
    lastValueFrom(of(1, 2).pipe(dispatchMap(slow, () => sleep(30_000)))),
    lastValueFrom(timer(0, 1).pipe(dispatchMap(busy, () => timer(4000)))),
  ];
  setTimeout(() => (slow.cancelAll({ running: false }), busy.close()), 10);
  expect(await after(60_000, ...results)).toEqual(['AbortError', 'QueueClosedError']);
  expect(warnings).toEqual([]);
});
