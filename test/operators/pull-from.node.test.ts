import { AsyncLocalStorage } from 'node:async_hooks';
import { PassThrough, Readable } from 'node:stream';
import {
  count,
  filter,
  lastValueFrom,
  NEVER,
  Subject,
  take,
  takeUntil,
  tap,
  timer,
  toArray,
  VirtualTimeScheduler,
} from 'rxjs';
import { ConcurrentQueue, currentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchMap, iterate, pullFrom } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { cases, mostHeld } from '../compat/rxjs-project/through-operators.mjs';
import { latch, settle, sleep } from '../support/helpers.js';

function* upTo(end: number) {
  for (let n = 0; n < end; n++) yield n;
}
async function* asyncUpTo(end: number) {
  yield* upTo(end);
}
const bothKinds = [
  ['a sync', upTo],
  ['an async', asyncUpTo],
] as const;

describe('finds the stages through', () => {
  it.each(Object.keys(cases))('%s', async (name) => expect(await mostHeld(name)).toBeLessThan(60));
});

it.each(bothKinds)(
  'keeps a few dozen items of %s iterable between a quick stage and a slow',
  async (_, items) => {
    let [read, stored, most] = [0, 0, 0];
    const store = () => sleep(0).then(() => stored++);
    const result = pullFrom(items(1000)).pipe(
      tap(() => (most = Math.max(most, ++read - stored))),
      dispatchMap(new ConcurrentQueue({ concurrency: 4 }), async (n) => n),
      dispatchMap(new ConcurrentQueue({ concurrency: 2 }), store),
      count(),
    );
    expect(await lastValueFrom(result)).toBe(1000);
    expect(most).toBeLessThanOrEqual(16 + 2 * 4 + (16 + 2 * 2) + 1);
  },
);

describe.each(bothKinds)('with %s iterable that has no end', (_, items) => {
  it('gives timers their turn, with no stage', async () => {
    const read = await lastValueFrom(pullFrom(items(Infinity)).pipe(takeUntil(timer(20)), count()));
    expect(read).toBeGreaterThan(0);
  });

  it('gives timers their turn, under a loop', async () => {
    let hasRung = false;
    setTimeout(() => (hasRung = true), 20);
    for await (const _ of iterate(pullFrom(items(Infinity)))) if (hasRung) break;
    expect(hasRung).toBe(true);
  });

  it("gives other queues' tasks their turn", async () => {
    const subscription = pullFrom(items(Infinity))
      .pipe(filter(() => false))
      .subscribe();
    const queue = new SerialQueue();
    expect(await Promise.all([...upTo(200)].map((n) => queue.run(() => n)))).toHaveLength(200);
    subscription.unsubscribe();
  });
});

it('never reads ahead', async () => {
  const items = upTo(10);
  const kept = { [Symbol.iterator]: () => ({ next: () => items.next() }) };
  expect(await lastValueFrom(pullFrom(kept).pipe(take(3), toArray()))).toEqual([0, 1, 2]);
  expect(items.next().value).toBe(3);
});

it('drops only the item that is being fetched when the source is ended', async () => {
  const [stop, fetched] = [new Subject<void>(), latch()];
  let isClosed = false;
  async function* items() {
    try {
      yield 1;
      await fetched.wait();
      yield 2;
    } finally {
      isClosed = true;
    }
  }
  const stage = dispatchMap(new SerialQueue(), (n: number) => sleep(20).then(() => n));
  const results = lastValueFrom(pullFrom(items()).pipe(takeUntil(stop), stage, toArray()));
  await settle();
  stop.next();
  expect(await results).toEqual([1]);
  fetched.open();
  await settle();
  expect(isClosed).toBe(true);
});

it('reads a Node stream, and destroys one that is silent on teardown', async () => {
  expect(await lastValueFrom(pullFrom(Readable.from([1, 2, 3])).pipe(toArray()))).toEqual([1, 2, 3]);
  const silent = new PassThrough();
  pullFrom(silent).subscribe().unsubscribe();
  expect(silent.destroyed).toBe(true);
});

it("reads in its subscriber's async context, and outside the stage's tasks", async () => {
  const storage = new AsyncLocalStorage<string>();
  const seen = new Set<unknown>();
  function* items() {
    for (const n of upTo(50)) yield (seen.add(currentQueue() ?? storage.getStore()), n);
  }
  const queue = new SerialQueue();
  void storage.run('other', () => queue.run(() => sleep(1)));
  await storage.run('mine', () => lastValueFrom(pullFrom(items()).pipe(dispatchMap(queue, async (n) => n))));
  expect([...seen]).toEqual(['mine']);
});

it("goes by the clock of the stage's queue", () => {
  const clock = new VirtualTimeScheduler();
  let results = 0;
  pullFrom(upTo(5000))
    .pipe(dispatchMap(new SerialQueue({ clock }), () => timer(1, clock)))
    .subscribe(() => results++);
  clock.flush();
  expect(results).toBe(5000);
});

it('holds 16 waiting tasks by default, and one more for each that runs', async () => {
  let read = 0;
  const queue = new ConcurrentQueue({ concurrency: 3 });
  const subscription = pullFrom(upTo(Infinity))
    .pipe(
      tap(() => read++),
      dispatchMap(queue, () => NEVER),
    )
    .subscribe();
  await settle();
  expect([read, queue.running, queue.waiting]).toEqual([22, 3, 19]);
  subscription.unsubscribe();
});

it('names itself if the iterator gives no result', async () => {
  const broken = { [Symbol.iterator]: () => ({ next: () => 5 as never }) };
  await expect(lastValueFrom(pullFrom(broken))).rejects.toThrow(
    'pullFrom: the iterator gave 5, not a result.',
  );
});
