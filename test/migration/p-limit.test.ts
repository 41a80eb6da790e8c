// The counterparts that docs/from-other-libraries.md names, each beside the real thing.
import pLimit from 'p-limit';
import { ConcurrentQueue } from 'rx-dispatch';
import { dispatchFrom } from 'rx-dispatch/operators';
import { lastValueFrom, of, toArray, type ObservableInput } from 'rxjs';
import { expect, it } from 'vitest';
import { useFakeTime } from '../support/fake-time.js';
import { counts, dropWaiting, play, threeTasks, type Submit } from './timeline.js';

function both(concurrency = 1) {
  const queue = new ConcurrentQueue({ concurrency });
  const run: Submit = (fn) => queue.run(fn);
  return { limit: pLimit(concurrency), queue, run };
}

useFakeTime();

it('pLimit(n) is new ConcurrentQueue({ concurrency: n })', async () => {
  const { limit, run } = both(2);
  for (const submit of [limit, run]) expect(await threeTasks(submit)).toBe('a@0 b@0 c@100');
});

it('limit(fn, ...args) is queue.run(() => fn(...args))', async () => {
  const { limit, queue } = both();
  expect([await limit(Math.max, 1, 2), await queue.run(() => Math.max(1, 2))]).toEqual([2, 2]);
  const source = of(1, 2);
  expect([await limit(() => source), await queue.run(() => source)]).toEqual([source, 2]);
});

it('limit.map(items, fn) is Promise.all(Array.from(items, (item, i) => queue.run(() => fn(item, i))))', async () => {
  type MapAll = (
    items: Iterable<string>,
    fn: (item: string, i: number) => ObservableInput<string>,
  ) => Promise<unknown[]>;
  const { limit, queue } = both();
  const here: MapAll = (items, fn) =>
    Promise.all(Array.from(items, (item, i) => queue.run(() => fn(item, i))));
  const pulled: MapAll = (items, fn) =>
    lastValueFrom(dispatchFrom(queue, items, fn, { ordered: true }).pipe(toArray()));

  const items = new Set(['a', 'b']);
  const numbered = (item: string, i: number) => item + i;
  expect(await limit.map(items, numbered)).toEqual(['a0', 'b1']);
  expect(await here(items, numbered)).toEqual(['a0', 'b1']);
  expect(await pulled(items, async (item, i) => numbered(item, i))).toEqual(['a0', 'b1']);
  expect(await pulled(items, numbered)).toEqual(['a', '0', 'b', '1']);

  const firstFails = (mapAll: MapAll) =>
    play(({ work, watch }) =>
      watch(
        'all',
        mapAll('abc', (item) => work(item)().then(() => (item === 'a' ? Promise.reject(new Error()) : item))),
      ),
    );
  for (const mapAll of [limit.map, here]) expect(await firstFails(mapAll)).toMatch(/all:Error@100.* c@200$/);
  expect(await firstFails(pulled)).toBe('a@0 all:Error@100');
});

it('activeCount, pendingCount is running, waiting', async () => {
  const { limit, queue, run } = both();
  expect(await counts(limit, () => [limit.activeCount, limit.pendingCount])).toBe('1,2@0 1,2@100');
  expect(await counts(run, () => [queue.running, queue.waiting])).toBe('0,3@0 1,2@100');
});

it('clearQueue() is cancelAll({ running: false })', async () => {
  const { limit, queue, run } = both();
  const rejecting = pLimit({ concurrency: 1, rejectOnClear: true });
  expect(await dropWaiting(limit, limit.clearQueue)).toBe('a@0 done@200');
  expect(await dropWaiting(rejecting, rejecting.clearQueue)).toBe('a@0 b:AbortError@100 done@200');
  expect(await dropWaiting(run, () => queue.cancelAll({ running: false }))).toBe(
    'a@0 b:AbortError@100 done@200',
  );
});
