import { EMPTY, EmptyError, of, timer } from 'rxjs';
import { AbortError, ConcurrentQueue, DispatchError, QoS, SerialQueue, TimeoutError } from 'rx-dispatch';
import { chain } from 'rx-dispatch/operators';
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
      ({ attempt, signal: _ }) => (attempts.push(attempt), attempt === 1 ? work.wait() : undefined),
      { timeout: 100, retry: { delay: 0 } },
    );
    await sleep(120);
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
