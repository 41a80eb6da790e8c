// Real promises and timers. These tests run in Node and in Chromium.
import {
  EMPTY,
  EmptyError,
  firstValueFrom,
  lastValueFrom,
  Observable,
  of,
  range,
  take,
  timer,
  toArray,
} from 'rxjs';
import {
  AbortError,
  ConcurrentQueue,
  currentQueue,
  DispatchError,
  globalQueue,
  mainQueue,
  QoS,
  SerialQueue,
  TimeoutError,
  type TaskContext,
} from 'rx-dispatch';
import { chain, runOn } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { errorOf, expectClean, latch, outcomes, settle, sleep, thrower } from '../support/helpers.js';

describe('run', () => {
  it('reads values, promises and Observables, and an array is a value', async () => {
    const queue = new SerialQueue();
    const results = [
      queue.run(() => [1, 2]),
      queue.run(async () => 2),
      queue.run(() => of(1, 3)),
      queue.run(() => {}),
    ];
    expect(await Promise.all(results)).toEqual([[1, 2], 2, 3, undefined]);
    await expect(queue.run(() => EMPTY)).rejects.toBeInstanceOf(EmptyError);
  });

  it('never runs a task inline', async () => {
    const order: string[] = [];
    const done = new ConcurrentQueue().run(() => order.push('task'));
    order.push('caller');
    await done;
    expect(order).toEqual(['caller', 'task']);
  });

  it('hands a failure to its own caller alone, before whenIdle resolves', async () => {
    const queue = new SerialQueue();
    const heard: unknown[] = [];
    for (const work of [thrower('sync'), () => 1, () => Promise.reject('async')]) {
      queue.run(work).then(
        (value) => heard.push(value),
        (error) => heard.push(error),
      );
    }
    await queue.whenIdle();
    expect(heard.sort()).toEqual([1, 'async', 'sync']);
  });

  it('tells the task where and what it is', async () => {
    const target = new ConcurrentQueue({ priority: QoS.utility });
    const queue = new SerialQueue({ target });
    expect(
      await queue.run(({ attempt, priority, queue: own }) => [attempt, priority, own === queue]),
    ).toEqual([1, -10, true]);
    expect(await queue.with({ priority: 3 }).barrier.run(({ priority }) => priority)).toBe(3);
    expect(
      await new SerialQueue({ target: target.with({ priority: 7 }) }).run(({ priority }) => priority),
    ).toBe(7);
  });
});

describe('defer', () => {
  it('takes any ObservableInput', async () => {
    const queue = new SerialQueue();
    async function* letters() {
      yield* 'ab';
    }
    const read = (source: Observable<unknown>) => lastValueFrom(source.pipe(toArray()));
    expect(await read(queue.defer(() => [1, 2]))).toEqual([1, 2]);
    expect(await read(queue.defer(async () => [1, 2]))).toEqual([[1, 2]]);
    expect(await read(queue.defer(letters))).toEqual(['a', 'b']);
    await expect(read(queue.defer(() => 5 as never))).rejects.toThrow(TypeError);
    await expect(
      read(
        queue.defer(async function* () {
          yield 1;
          throw 'late';
        }),
      ),
    ).rejects.toBe('late');
  });

  it.each<
    [
      string,
      (queue: SerialQueue, work: (context: TaskContext) => Promise<AbortSignal>) => Observable<AbortSignal>,
    ]
  >([
    ['a task', (queue, work) => queue.defer(work)],
    ['a chain', (queue, work) => of(1).pipe(chain(queue, [(_, context) => work(context)]))],
  ])("has ended when a promise's value comes, so taking that does not cancel %s", async (_, create) => {
    const signal = await firstValueFrom(create(new SerialQueue(), async (context) => context.signal));
    expect(signal.aborted).toBe(false);
  });

  it('stops a synchronous source that never ends', async () => {
    const queue = new SerialQueue();
    expect(await lastValueFrom(range(0, Infinity).pipe(runOn(queue), take(3)))).toBe(2);
    await expectClean(queue);
  });

  it.each([0, 1])('frees the slot only after teardown (a source of %i ms)', async (ms) => {
    const queue = new SerialQueue();
    const order: string[] = [];
    const source = new Observable((subscriber) => {
      if (ms) setTimeout(() => subscriber.complete(), ms);
      else subscriber.complete();
      return () => order.push(`teardown with ${queue.running} running`);
    });
    source
      .pipe(runOn(queue))
      .subscribe({ complete: () => order.push(`complete with ${queue.running} running`) });
    await queue.run(() => order.push('next'));
    expect(order).toEqual(['teardown with 1 running', 'complete with 0 running', 'next']);
  });
});

describe('cancelling a running promise', () => {
  it('answers at once, aborts the signal, and keeps the slot until it settles', async () => {
    const queue = new SerialQueue({ label: 'q' });
    const work = latch();
    let signal!: AbortSignal;
    const cancelled = errorOf(
      queue.run((context) => ((signal = context.signal), work.wait()), { label: 'slow' }),
    );
    await settle();
    queue.cancelAll();
    const error = await cancelled;
    expect(error).toBeInstanceOf(AbortError);
    expect(error).toBeInstanceOf(DispatchError);
    expect(error).toMatchObject({ name: 'AbortError', queue: 'q', task: 'slow' });
    expect(signal.reason).toBe(error);

    const next = queue.dispatch(() => 1);
    await settle();
    expect([queue.running, next.state]).toEqual([1, 'waiting']);
    work.fail(new Error('Nobody is left to hear this.'));
    expect(await next.wait()).toBe(1);
  });

  it('frees the slot at once with abandon', async () => {
    const queue = new SerialQueue();
    await expect(queue.run(latch().wait, { timeout: 1, abandon: true })).rejects.toBeInstanceOf(TimeoutError);
    await expectClean(queue);
  });

  it('gives a signal that is first read afterwards as aborted', async () => {
    const queue = new SerialQueue();
    const work = latch();
    let aborted;
    await errorOf(
      queue.run(async (context) => (await work.wait(), (aborted = context.signal.aborted)), { timeout: 1 }),
    );
    work.open();
    await queue.whenIdle();
    expect(aborted).toBe(true);
  });

  it('retries a timeout only when the slot is free', async () => {
    const queue = new ConcurrentQueue();
    const work = latch();
    const attempts: number[] = [];
    const done = queue.run(
      ({ attempt }) => (attempts.push(attempt), attempt === 1 ? work.wait() : undefined),
      { timeout: 1, retry: { delay: 0 } },
    );
    await sleep(20);
    expect(attempts).toEqual([1]);
    work.open();
    await done;
    expect(attempts).toEqual([1, 2]);
  });

  it.each([
    [
      "a chain's step",
      (queue: SerialQueue, wait: () => Promise<void>) => of(1).pipe(chain(queue, [() => timer(1), wait])),
    ],
    [
      'an async generator',
      (queue: SerialQueue, wait: () => Promise<void>) =>
        queue.defer(async function* () {
          yield await wait();
        }),
    ],
  ])('keeps the slot for %s too', async (_, create) => {
    const queue = new SerialQueue();
    const [started, work] = [latch(), latch()];
    const subscription = create(queue, () => (started.open(), work.wait())).subscribe();
    await started.wait();
    subscription.unsubscribe();
    await settle();
    expect(queue.running).toBe(1);
    work.open();
    await expectClean(queue);
  });

  it('cancels a task, and does not fail it, when its nested work is cancelled with it', async () => {
    const queue = new ConcurrentQueue();
    const item = queue.dispatch(() => queue.defer(() => [1], { delay: Infinity }));
    await settle();
    queue.cancelAll();
    expect(item.state).toBe('cancelled');
  });

  it('leaves running tasks alone with running: false', async () => {
    const queue = new SerialQueue();
    const work = latch<string>();
    const results = outcomes([queue.run(work.wait), queue.run(() => 'never')]);
    await settle();
    queue.cancelAll({ running: false });
    work.open('done');
    expect(await results).toEqual(['done', 'AbortError']);
  });
});

describe('time slices', () => {
  const spin = (ms: number) => {
    for (const end = performance.now() + ms; performance.now() < end;);
  };

  it.each([
    ['synchronous tasks', () => spin(0.25)],
    ['tasks that work after an await', async () => (await null, spin(0.25))],
  ])('let a timer fire while a backlog of %s drains', async (_, work) => {
    const queue = new ConcurrentQueue({ concurrency: 4 });
    const all = Promise.all(Array.from({ length: 1000 }, () => queue.run<void>(work)));
    await sleep(1);
    expect(queue.waiting).toBeGreaterThan(0);
    await all;
  });

  it('let a timer end a loop that awaits one task after another', async () => {
    const queue = new SerialQueue();
    let rounds = 0;
    let fired = false;
    setTimeout(() => (fired = true), 1);
    while (!fired && rounds++ < 1e6) await queue.run(() => {});
    expect(fired).toBe(true);
  });

  it('let a timeout stop a loop that yields, which keeps its slot meanwhile', async () => {
    const queue = new SerialQueue();
    const order: unknown[] = [];
    const loop = queue.run(
      async (context) => {
        try {
          for (;;) await context.yield();
        } catch (error) {
          order.push((error as Error).name);
        }
      },
      { timeout: 20 },
    );
    await outcomes([loop, queue.run(() => order.push('next'))]);
    expect(order).toEqual(['TimeoutError', 'next']);
  });
});

it('keeps a rate limit as the tasks themselves see the time', async () => {
  const queue = new ConcurrentQueue({ rateLimit: { limit: 3, per: 20 } });
  const times = await Promise.all(Array.from({ length: 18 }, () => queue.run(() => Date.now())));
  for (let index = 3; index < times.length; index++)
    expect(times[index]! - times[index - 3]!).toBeGreaterThanOrEqual(20);
});

it('is outside the task downstream of an operator, and inside it in a scheduler action', async () => {
  const queue = new SerialQueue();
  const where = (source: Observable<unknown>) =>
    new Promise((resolve) => source.subscribe(() => resolve(currentQueue())));
  expect(await where(of(1).pipe(runOn(queue)))).toBeUndefined();
  expect(await where(timer(0, queue))).toBe(queue);
});

it('shares mainQueue and the global queues', async () => {
  expect(await mainQueue.run(({ priority }) => priority)).toBe(QoS.userInteractive);
  expect(globalQueue()).toBe(globalQueue(QoS.default));
  expect(await firstValueFrom(globalQueue(QoS.background).defer(({ priority }) => [priority]))).toBe(-20);
  expect(globalQueue().concurrency).toBe(Infinity);
  expect(() => mainQueue.close()).toThrow('Queue "main" is shared and cannot be closed');
});
