// The counterparts that docs/from-other-libraries.md names, each beside the real thing.
import Bottleneck from 'bottleneck';
import {
  ConcurrentQueue,
  KeyedQueues,
  Semaphore,
  SerialQueue,
  type ConcurrentQueueOptions,
  type Queue,
  type TaskOptions,
} from 'rx-dispatch';
import { of } from 'rxjs';
import { expect, it } from 'vitest';
import { after } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { useFakeTime } from '../support/fake-time.js';
import { burstAtTheEdge, overrun, play, threeTasks, type Submit } from './timeline.js';

const on =
  (limiter: Bottleneck, options: Bottleneck.JobOptions = {}): Submit =>
  (fn) =>
    limiter.schedule(options, fn as () => Promise<unknown>);
const onQueue =
  (queue: Queue, options?: TaskOptions): Submit =>
  (fn) =>
    queue.run(fn, options);

const there = (options: Bottleneck.ConstructorOptions) => on(new Bottleneck(options));
const here = (options: ConcurrentQueueOptions) => onQueue(new ConcurrentQueue(options));

const oneAtATime = (options?: ConcurrentQueueOptions) => new ConcurrentQueue({ ...options, concurrency: 1 });

type Ranked = (priority: number | undefined) => Submit;
const ranked =
  (limiter: Bottleneck): Ranked =>
  (priority) =>
    on(limiter, { priority });
const rankedQueue =
  (queue: Queue): Ranked =>
  (p) =>
    onQueue(queue, { priority: p === undefined ? p : 5 - p });

/** While a runs, b, c and d arrive 100 ms apart, with these priorities in bottleneck's terms. */
const behindOne = (submit: Ranked, priorities: (number | undefined)[] = []) =>
  play(async ({ work, note }) => {
    void submit(undefined)(work('a', 400));
    for (const [index, name] of ['b', 'c', 'd'].entries()) {
      await sleep(100);
      submit(priorities[index])(work(name)).catch(() => note(`${name}:dropped`));
    }
  });

function retrying() {
  const limiter = new Bottleneck({ maxConcurrent: 1 });
  limiter.on('failed', () => 300);
  const queue = oneAtATime();
  return { limiter, queue, run: onQueue(queue, { retry: { delay: 300 } }) };
}

useFakeTime();

it('maxConcurrent is concurrency', async () => {
  for (const submit of [there({ maxConcurrent: 2 }), here({ concurrency: 2 })])
    expect(await threeTasks(submit)).toBe('a@0 b@0 c@100');
});

it('minTime: t is rateLimit: { limit: 1, per: t }', async () => {
  for (const submit of [there({ minTime: 300 }), here({ rateLimit: { limit: 1, per: 300 } })])
    expect(await threeTasks(submit)).toBe('a@0 b@300 c@600');
});

it('reservoir, with a refresh interval is rateLimit', async () => {
  const reservoir = { reservoir: 2, reservoirRefreshAmount: 2, reservoirRefreshInterval: 1000 };
  expect(await burstAtTheEdge(there(reservoir))).toBe('a@0 b@900 c@1000 d@1000');
  expect(await burstAtTheEdge(here({ rateLimit: { limit: 2, per: 1000 } }))).toBe('a@0 b@900 c@1000 d@1900');
});

it('schedule(fn, ...args) is run(() => fn(...args))', async () => {
  const add = async (a: number, b: number) => a + b;
  expect(
    await after(
      100,
      new Bottleneck().schedule(add, 1, 2),
      oneAtATime().run(() => add(1, 2)),
    ),
  ).toEqual([3, 3]);
  const source = of(1, 2);
  expect(
    await after(
      100,
      there({})(() => source),
      here({})(() => source),
    ),
  ).toEqual([source, 2]);
});

it('priority: p is priority: 5 - p', async () => {
  for (const submit of [ranked(new Bottleneck({ maxConcurrent: 1 })), rankedQueue(oneAtATime())])
    expect(await behindOne(submit, [6, undefined, 4])).toBe('a@0 d@400 c@500 b@600');
  expect(await behindOne(rankedQueue(new SerialQueue()), [6, undefined, 4])).toBe('a@0 b@400 c@500 d@600');
});

it('weight is semaphore.run(fn, { weight })', async () => {
  type Weighted = (weight: number) => Submit;
  const limiter = new Bottleneck({ maxConcurrent: 3 });
  const semaphore = new Semaphore(3);
  const jobs: Weighted = (weight) => on(limiter, { weight });
  const permits: Weighted = (weight) => (fn) => semaphore.run(fn, { weight });
  const weigh = (submit: Weighted, ...weights: number[]) =>
    play(({ work, watch }) =>
      weights.forEach((weight, i) => watch('abc'[i]!, submit(weight)(work('abc'[i]!)))),
    );

  for (const submit of [jobs, permits]) expect(await weigh(submit, 2, 2, 1)).toBe('a@0 b@100 c@100');
  expect(await weigh(jobs, 0)).toBe('a@0');
  expect(() => permits(0)(() => {})).toThrow(RangeError);
  expect(await weigh(jobs, 4, 1)).toBe('a:Error@0 b@0');
  expect(await weigh(permits, 4, 1)).toBe('b@0 a:RangeError@0');
});

it('expiration is timeout, with abandon: true', async () => {
  const limiter = new Bottleneck({ maxConcurrent: 1 });
  const queue = oneAtATime();
  const timed = (abandon: boolean) => overrun(onQueue(queue, { timeout: 100, abandon }), onQueue(queue));
  expect(await overrun(on(limiter, { expiration: 100 }), on(limiter))).toBe('a:Error@100 a@0 b@100');
  expect(await timed(true)).toBe('a:TimeoutError@100 a@0 b@100');
  expect(await timed(false)).toBe('a:TimeoutError@100 a@0 b@500');
});

it('highWater, with OVERFLOW is backlog: { limit }', async () => {
  const limiter = new Bottleneck({
    maxConcurrent: 1,
    highWater: 2,
    strategy: Bottleneck.strategy.OVERFLOW,
  });
  for (const submit of [ranked(limiter), rankedQueue(oneAtATime({ backlog: { limit: 2 } }))])
    expect(await behindOne(submit, [5, 5, 0])).toBe('a@0 d:dropped@300 b@400 c@500');
});

it("highWater, with LEAK is backlog: { limit, overflow: 'dropOldest' }", async () => {
  const leak = ranked(new Bottleneck({ maxConcurrent: 1, highWater: 2 }));
  const dropOldest = rankedQueue(oneAtATime({ backlog: { limit: 2, overflow: 'dropOldest' } }));
  for (const submit of [leak, dropOldest])
    expect(await behindOne(submit)).toBe('a@0 b:dropped@300 c@400 d@500');
  expect(await behindOne(leak, [0, 9, 5])).toBe('a@0 c:dropped@300 b@400 d@500');
  expect(await behindOne(dropOldest, [0, 9, 5])).toBe('a@0 b:dropped@300 d@400 c@500');
});

it('chain(other) is target', async () => {
  const behindFullParent = (parent: Submit, child: Submit) =>
    play(({ work }) =>
      Promise.all([parent(() => sleep(500)), parent(() => sleep(500)), child(work('a')), child(work('b'))]),
    );
  const other = new Bottleneck({ maxConcurrent: 2 });
  const target = new ConcurrentQueue({ concurrency: 2 });
  expect(await behindFullParent(on(other), on(new Bottleneck({ minTime: 200 }).chain(other)))).toBe(
    'a@500 b@500',
  );
  expect(await behindFullParent(onQueue(target), here({ target, rateLimit: { limit: 1, per: 200 } }))).toBe(
    'a@500 b@700',
  );
});

it('Bottleneck.Group, key(k) is KeyedQueues, get(k)', async () => {
  const group = new Bottleneck.Group({ maxConcurrent: 1 });
  const queues = new KeyedQueues<unknown>(() => oneAtATime());
  const byKey = (submit: (key: unknown) => Submit, ...keys: unknown[]) =>
    play(({ work }) => keys.map((key, index) => submit(key)(work('abc'[index]!))));
  const inGroup = (key: unknown) => on(group.key(key as string));
  const inQueues = (key: unknown) => onQueue(queues.get(key));
  for (const submit of [inGroup, inQueues]) expect(await byKey(submit, 'x', 'x', 'y')).toBe('a@0 c@0 b@100');
  expect([await byKey(inGroup, 1, '1'), await byKey(inQueues, 1, '1')]).toEqual(['a@0 b@100', 'a@0 b@0']);
});

it('The failed event, to retry is retry', async () => {
  const { limiter, run } = retrying();
  const failureThenOther = (submit: Submit) =>
    play(({ failsOnce, work }) => Promise.all([submit(failsOnce('a')), submit(work('b'))]));
  expect(await failureThenOther(on(limiter))).toBe('a@0 a@300 b@300');
  expect(await failureThenOther(run)).toBe('a@0 b@0 a@300');
  const serial = onQueue(new SerialQueue(), { retry: { delay: 300 } });
  expect(await failureThenOther(serial)).toBe('a@0 a@300 b@300');
});

it('stop() is cancelAll({ running: false }), then close()', async () => {
  const stopQueue = (queue: ConcurrentQueue) => (queue.cancelAll({ running: false }), queue.close());
  const whileRunning = (submit: Submit, stop: () => Promise<void>) =>
    play(async ({ work, note }) => {
      void submit(work('a', 300));
      submit(work('b')).catch(() => note('b:dropped'));
      await sleep(100);
      void stop().then(() => note('stopped'));
      await sleep(100);
      submit(work('c')).catch(() => note('c:refused'));
    });
  const [first, second] = [retrying(), retrying()];
  const expected = 'a@0 b:dropped@100 c:refused@200 stopped@300';
  expect(await whileRunning(on(first.limiter), () => first.limiter.stop())).toBe(expected);
  expect(await whileRunning(first.run, () => stopQueue(first.queue))).toBe(expected);

  const beforeRetry = (submit: Submit, stop: () => Promise<void>) =>
    play(async ({ failsOnce, watch }) => {
      watch('a', submit(failsOnce('a')));
      await sleep(100);
      await stop();
    });
  expect(await beforeRetry(on(second.limiter), () => second.limiter.stop())).toBe('a@0 a@300');
  expect(await beforeRetry(second.run, () => stopQueue(second.queue))).toBe('a@0 a:AbortError@100');
});
