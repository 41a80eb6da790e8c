import {
  count,
  defer,
  lastValueFrom,
  map,
  NEVER,
  of,
  range,
  Subject,
  throwError,
  timer,
  toArray,
  type Observable,
} from 'rxjs';
import { ConcurrentQueue, Semaphore, SerialQueue, WorkItem } from 'rx-dispatch';
import { chain, dispatchMap, orderedMap, withSemaphore } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { errorOf, expectClean, latch, thrower } from '../support/helpers.js';

const MANY = 100_000;
const slowThenSync = (value: number) => (value === 0 ? timer(20) : of(value));

it.each([dispatchMap, orderedMap])(
  'delivers 100,000 synchronous inner Observables behind a slow one (%o)',
  async (operator) => {
    let expected = 0;
    const inOrder = range(0, MANY + 1).pipe(
      operator(new SerialQueue(), slowThenSync),
      count((value) => value === expected++),
    );
    expect(await lastValueFrom(inOrder)).toBe(MANY + 1);
  },
);

it(
  'does so in virtual time too',
  marbles(({ expectObservable }) => {
    expectObservable(range(0, MANY).pipe(dispatchMap(new SerialQueue(), slowThenSync), count())).toBe(
      '20ms (n|)',
      { n: MANY },
    );
  }),
);

it('hands on 100,000 results that were held behind a slow one', async () => {
  expect(
    await lastValueFrom(range(0, MANY).pipe(orderedMap(new ConcurrentQueue(), slowThenSync), count())),
  ).toBe(MANY);
});

it('runs a chain of 10,000 steps', async () => {
  const steps = Array.from({ length: 10_000 }, () => (n: number) => of(n + 1));
  expect(await lastValueFrom(of(0).pipe(chain(new SerialQueue(), steps)))).toBe(10_000);
});

it.each([
  ['succeeds', () => 0, 'succeeded'],
  ['fails', thrower('first'), 'failed'],
  ['is cancelled', undefined, 'failed'],
])('settles a chain of 100,000 dependencies whose first %s', async (_, work, state) => {
  const queues = [new SerialQueue(), new ConcurrentQueue()];
  const first = new WorkItem<number>(work ?? (() => 0));
  let last: WorkItem<number> = first;
  for (let index = 0; index < MANY; index++)
    last = queues[index % 2]!.dispatch(({ inputs: [n] }) => n + 1, { after: [last] });
  if (work) queues[0]!.dispatch(first);
  else first.cancel();
  expect(await last.wait().catch(({ name }) => name)).toBe(state === 'failed' ? 'DependencyError' : MANY);
  expect([last.state, queues[0]!.waiting, queues[1]!.waiting]).toEqual([state, 0, 0]);
});

it('serves 100,000 semaphore waiters with synchronous bodies', async () => {
  const semaphore = new Semaphore(0);
  let served = 0;
  const body = of(1).pipe(
    map(() => served++),
    withSemaphore(semaphore),
  );
  for (let index = 0; index < MANY; index++) body.subscribe();
  const runs = Array.from({ length: MANY }, () => semaphore.run(() => served++));
  semaphore.release();
  await Promise.all(runs);
  expect([served, semaphore.available]).toEqual([2 * MANY, 1]);
});

it('hops a million times between two queues, and keeps none of the hops alive', async () => {
  const queues = [new SerialQueue(), new SerialQueue()];
  const done = latch<number>();
  let first: WeakRef<object>;
  const hop = (n: number) => {
    if (n === 1e6) return (gc!(), done.open(first.deref() ? -1 : n));
    const next = () => hop(n + 1);
    if (n === 0) first = new WeakRef(next);
    void queues[n % 2]!.run(next);
  };
  hop(0);
  expect(await done.wait()).toBe(1e6);
});

it('runs a chain of 100,000 reentrant tasks in one slot', async () => {
  const queue = new SerialQueue();
  let steps = 0;
  const step = () => void (++steps < MANY && queue.dispatch(step, { reentrant: true }));
  queue.dispatch(step);
  await queue.whenIdle();
  expect(steps).toBe(MANY);
});

it('finds 30,000 nested tasks stuck in one go', async () => {
  const queue = new SerialQueue({ onDeadlock: 'error' });
  const results = await queue.run(() =>
    Promise.allSettled(Array.from({ length: 30_000 }, () => queue.run(() => {}))),
  );
  expect(results.every(({ status }) => status === 'rejected')).toBe(true);
});

describe('Observable tasks nested 10,000 deep', () => {
  function nest(innermost: Observable<number>, reentrant: boolean) {
    const queue = reentrant ? new SerialQueue() : new ConcurrentQueue();
    const level = (n: number): Observable<number> =>
      n === 0 ? innermost : queue.defer(() => level(n - 1), { reentrant });
    return { queue, outermost: level(10_000) };
  }

  it.each([false, true])('pass on their values in order (reentrant %s)', async (reentrant) => {
    const { queue, outermost } = nest(of(1, 2, 3), reentrant);
    expect(await lastValueFrom(outermost.pipe(toArray()))).toEqual([1, 2, 3]);
    await expectClean(queue);
  });

  it.each([false, true])('pass on an error (reentrant %s)', async (reentrant) => {
    const { queue, outermost } = nest(
      throwError(() => 'failed'),
      reentrant,
    );
    expect(await errorOf(lastValueFrom(outermost))).toBe('failed');
    await expectClean(queue);
  });

  it.each([false, true])(
    'are all torn down by the time unsubscribe returns (reentrant %s)',
    async (reentrant) => {
      const [innermost, reached] = [new Subject<number>(), latch()];
      const { queue, outermost } = nest(
        defer(() => (reached.open(), innermost)),
        reentrant,
      );
      const subscription = outermost.subscribe();
      await reached.wait();
      subscription.unsubscribe();
      expect([innermost.observed, queue.running]).toEqual([false, 0]);
    },
  );
});

it('cancels 10,000 tasks that each have the signal of the one before', async () => {
  const [queue, controller, reached] = [new ConcurrentQueue(), new AbortController(), latch()];
  const level = (n: number, signal: AbortSignal): Promise<unknown> =>
    queue.run((context) => (n > 0 ? level(n - 1, context.signal) : (reached.open(), NEVER)), { signal });
  const outermost = errorOf(level(10_000, controller.signal));
  await reached.wait();
  controller.abort('stop');
  expect(await outermost).toBe('stop');
  await expectClean(queue);
});
