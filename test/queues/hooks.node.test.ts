// The hooks that a feature of a whole queue is built on. They are no public API.
import { AsyncLocalStorage } from 'node:async_hooks';
import { defer, lastValueFrom, NEVER, of, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { chain } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, failing, sleep, thrower } from '../support/helpers.js';

useFakeTime();

it('stopped tells how each attempt below a queue has ended, and how long it took', async () => {
  const target = new ConcurrentQueue();
  const queue = new SerialQueue({ target });
  const ends: string[] = [];
  target.core.use({
    stopped: ({ attempt }, outcome, detail) =>
      ends.push(`${outcome} ${outcome === 'cancelled' ? '' : detail} in ${attempt!.duration}`),
  });
  const retried = queue.run((context) => sleep(10).then(() => failing(1)(context)), { retry: { delay: 5 } });
  const completed = queue.run(() => timer(7));
  const timedOut = queue.run(() => NEVER, { timeout: 20, label: 'slow' });
  const cancelled = queue.run(() => NEVER);
  await after(100, retried, completed, timedOut, cancelled);
  queue.cancelAll();
  expect(ends).toEqual([
    'failed failed in 10',
    'resolved done in 10',
    'completed 0 in 7',
    expect.stringMatching(/^failed TimeoutError.* in 20$/),
    'cancelled  in 48',
  ]);
});

describe('around', () => {
  it("wraps each attempt's function, its subscription and each step of a chain, targets outermost", async () => {
    const store = new AsyncLocalStorage<string>();
    const target = new ConcurrentQueue();
    const queue = new SerialQueue({ target });
    target.core.use({ around: ({ attempt }, work) => store.run(`attempt ${attempt!.number}`, work) });
    queue.core.use({ around: (_, work) => store.run(`${store.getStore()}!`, work) });
    const seen: unknown[] = [];
    const note = () => seen.push(store.getStore());

    await after(
      10,
      queue.run((context) => (note(), failing(1)(context)), { retry: { delay: 0 } }),
    );
    await after(
      10,
      queue.run(() => defer(() => of(note()))),
    );
    const steps = [() => store.exit(() => timer(1)), () => of(note())] as const;
    await after(10, lastValueFrom(of(1).pipe(chain(queue, steps))));
    expect(seen).toEqual(['attempt 1!', 'attempt 2!', 'attempt 1!', 'attempt 1!']);
  });

  it.each<[string, (work: () => void) => void, number]>([
    ['throws first', thrower('hook'), 1],
    ['throws afterwards', (work) => (work(), thrower('hook')()), 1],
    ['leaves the work out', () => {}, 0],
    ['calls the work twice', (work) => (work(), work()), 0],
  ])('runs the work once if the hook %s', async (_, around, errors) => {
    const unhandled = collectUnhandled();
    const queue = new SerialQueue();
    queue.core.use({ around: (_, work) => around(work) });
    let runs = 0;
    expect(
      await after(
        10,
        queue.run(() => ++runs),
      ),
    ).toEqual([1]);
    expect([runs, unhandled.length]).toEqual([1, errors]);
  });
});

it('reports what a hook throws, and completes the change', async () => {
  const unhandled = collectUnhandled();
  const queue = new SerialQueue();
  queue.core.use({ accepted: thrower(1), started: thrower(2), released: thrower(3), changed: thrower(4) });
  expect(
    await after(
      10,
      queue.run(() => 'ran'),
      queue.close(),
    ),
  ).toEqual(['ran', undefined]);
  expect(unhandled.toSorted()).toEqual([1, 2, 3, 4]);
});
