import { EMPTY, from, lastValueFrom, mergeAll, range, Subject, toArray } from 'rxjs';
import { Breaker, ConcurrentQueue, Pace, SerialQueue } from 'rx-dispatch';
import { batchMap, pullFrom } from 'rx-dispatch/operators';
import { expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

useFakeTime();

const upTo = (length: number) => Array.from({ length }, (_, n) => n);

/** A table that refuses a whole batch for one bad row. */
function table(isBad: (row: number) => boolean) {
  const [stored, setAside]: [number[], number[]] = [[], []];
  const insert = async (rows: number[]) => {
    await sleep(1);
    if (rows.some(isBad)) throw new Error('bad row');
    stored.push(...rows);
    return rows;
  };
  const catchError = (_: unknown, rows: number[]) => (setAside.push(...rows), EMPTY);
  return { stored, setAside, insert, options: { split: () => true, catchError } };
}

it('sets aside one bad row in 10,000 under a default breaker, and nothing else', async () => {
  const { stored, setAside, insert, options } = table((row) => row === 0);
  const queue = new SerialQueue({ breaker: new Breaker() });
  await after(100, lastValueFrom(pullFrom(upTo(10_000)).pipe(batchMap(queue, insert, options))));
  expect([setAside, stored.length]).toEqual([[0], 9999]);
});

it('counts only the value that fails alone for a pace, and asks split once for each failure', async () => {
  const { insert, options } = table((row) => row === 0);
  const [when, split] = [vi.fn(() => true), vi.fn(() => true)];
  const queue = new ConcurrentQueue({ pace: new Pace({ when }) });
  await after(10_000, lastValueFrom(range(0, 8).pipe(batchMap(queue, insert, { ...options, split }))));
  expect([when.mock.calls.length, split.mock.calls.length]).toEqual([1, 3]);
});

it('still opens the breaker in an outage, once values fail alone', async () => {
  const { insert, options } = table(() => true);
  const breaker = new Breaker({ delay: 60_000 });
  await after(100, lastValueFrom(range(0, 64).pipe(batchMap(new SerialQueue({ breaker }), insert, options))));
  expect(breaker.state).toBe('open');
});

it.each([
  ['a breaker', () => ({ breaker: new Breaker({ after: 1, delay: 3 }) })],
  ['a backlog', () => ({ backlog: { limit: 0 } })],
  ['a backlog that drops the oldest', () => ({ backlog: { limit: 1, overflow: 'dropOldest' as const } })],
])('gives each value one fate with linger, under %s', async (_, limits) => {
  const { stored, setAside, insert, options } = table((row) => row % 7 === 3);
  const rows = new Subject<number>();
  const stage = batchMap(new SerialQueue(limits()), insert, { ...options, linger: 5, maxSize: 8 });
  rows.pipe(stage).subscribe();
  for (const row of upTo(200)) await after(row % 2, Promise.resolve(rows.next(row)));
  rows.complete();
  await after(1000);
  expect([...stored, ...setAside].sort((a, b) => a - b)).toEqual(upTo(200));
});

it('makes as many calls as the halves need, and touches no other batch', async () => {
  const { insert, options, setAside } = table((row) => row % 100 === 0);
  const cost = vi.fn(() => undefined);
  const stage = batchMap(new SerialQueue(), insert, { ...options, maxSize: 4, cost });
  await after(10_000, lastValueFrom(from(upTo(4000)).pipe(stage)));
  expect(setAside).toHaveLength(40);
  expect(cost).toHaveBeenCalledTimes(4000 + 40 * 4);
});

it.each([
  ['serial', () => new SerialQueue(), {}],
  ['barrier', () => new ConcurrentQueue(), { barrier: true }],
])('keeps the halves of a %s batch ahead of all that came after the batch', async (_, create, own) => {
  const { stored, insert, options } = table((row) => row === 2 || row === 9);
  const queue = create();
  const rows = new Subject<number>();
  rows.pipe(batchMap(queue, insert, { ...options, ...own, maxSize: 8 })).subscribe();
  upTo(8).forEach((row) => rows.next(row));
  const between = [queue.run(() => stored.length), queue.barrier.run(() => stored.length)];
  upTo(16)
    .slice(8)
    .forEach((row) => rows.next(row));
  expect(
    await after(
      100,
      ...between,
      queue.run(() => stored.length),
    ),
  ).toEqual([7, 7, 14]);
  expect(stored).toEqual(upTo(16).filter((row) => row !== 2 && row !== 9));
});

it('emits the halves and what catchError returns in their places, if ordered', async () => {
  const { insert } = table((row) => row % 5 === 1);
  const catchError = (_: unknown, rows: number[]) => sleep(20).then(() => rows);
  const stage = batchMap(new ConcurrentQueue(), insert, {
    split: () => true,
    catchError,
    ordered: true,
    maxSize: 7,
  });
  expect(await after(100, lastValueFrom(range(0, 30).pipe(stage, mergeAll(), toArray())))).toEqual([
    upTo(30),
  ]);
});

it('does not let a checkpoint pass a row whose dead letter is still being written', async () => {
  const { insert } = table((row) => row === 7);
  const catchError = (_: unknown, rows: number[]) => sleep(1000).then(() => rows);
  let checkpoint;
  pullFrom(upTo(501))
    .pipe(batchMap(new SerialQueue(), insert, { split: () => true, catchError, maxSize: 100 }))
    .subscribe((rows) => (checkpoint = rows.at(-1)));
  await after(500);
  expect(checkpoint).toBe(6);
  await after(1000);
  expect(checkpoint).toBe(500);
});
