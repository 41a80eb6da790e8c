import { EMPTY, EmptyError, firstValueFrom } from 'rxjs';
import {
  ConcurrentQueue,
  currentQueue,
  DependencyError,
  DispatchGroup,
  SerialQueue,
  WorkItem,
} from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { collectUnhandled, errorOf, latch, outcomes, settle, thrower } from '../support/helpers.js';

it('goes through its states, and can be awaited any number of times', async () => {
  const work = latch<number>();
  const item = new WorkItem(work.wait);
  const states = [item.state];
  const early = item.wait();
  expect(new SerialQueue().dispatch(item)).toBe(item);
  states.push(item.state);
  await settle();
  states.push(item.state);
  work.open(7);
  expect([await early, await item.wait(), await firstValueFrom(item.result$)]).toEqual([7, 7, 7]);
  expect([...states, item.state]).toEqual(['idle', 'waiting', 'running', 'succeeded']);
});

it('runs once', () => {
  const queue = new SerialQueue();
  const item = queue.dispatch(function once() {});
  expect(() => queue.dispatch(item)).toThrow('WorkItem "once" runs once');
  expect(() => item.perform()).toThrow('runs once');
});

it('lays the options of dispatch over its own', async () => {
  const item = new WorkItem(({ priority }) => priority, { priority: 1, label: 'kept' });
  const other = new WorkItem(({ priority }) => priority, { priority: 1 });
  const queue = new SerialQueue();
  expect(
    await outcomes([
      queue.dispatch(item, { priority: 2 }).wait(),
      queue.dispatch(other, { priority: undefined }).wait(),
    ]),
  ).toEqual([2, 1]);
});

it('stays cancelled if it is cancelled before it is dispatched', async () => {
  const item = new WorkItem(thrower('ran'));
  item.cancel();
  item.cancel('again');
  new SerialQueue().dispatch(item).perform();
  expect([item.state, (await errorOf(item.wait())).name]).toEqual(['cancelled', 'AbortError']);
});

it('goes on when a wait gives up', async () => {
  const work = latch<number>();
  const item = new SerialQueue().dispatch(work.wait);
  const controller = new AbortController();
  const waits = outcomes([
    item.wait({ timeout: 1 }),
    item.wait({ signal: controller.signal }),
    item.wait({ signal: AbortSignal.abort('early') }),
  ]);
  controller.abort('late');
  expect(await waits).toEqual(['TimeoutError', 'late', 'early']);
  work.open(1);
  expect(await item.wait({ timeout: 60_000 })).toBe(1);
});

it('fails on an Observable with no value', async () => {
  await expect(new SerialQueue().dispatch(() => EMPTY).wait()).rejects.toBeInstanceOf(EmptyError);
});

it('performs here and now, on no queue', async () => {
  const first = new WorkItem(() => 20, { delay: 60_000 });
  const second = new WorkItem(({ queue, inputs: [number] }) => [queue, currentQueue(), number + 1], {
    after: [first],
  });
  expect(() => second.perform()).toThrow('before its dependencies have ended');
  expect(first.perform().state).toBe('succeeded');
  expect(await second.perform().wait()).toEqual([undefined, undefined, 21]);

  const cancelled = new WorkItem(() => {});
  cancelled.cancel();
  const skipped = new WorkItem(thrower('ran'), { after: [cancelled] }).perform();
  await expect(skipped.wait()).rejects.toBeInstanceOf(DependencyError);
});

it('notifies on the given queue when it has ended, however', async () => {
  const [queue, other] = [new SerialQueue(), new SerialQueue()];
  const work = latch();
  const item = queue.dispatch(work.wait);
  const heard: unknown[] = [];
  item.notify(other, ({ state }) => heard.push([state, currentQueue() === other]));
  await settle();
  item.cancel();
  await settle();
  expect(heard).toEqual([]);
  work.open();
  await settle();
  item.notify(other, () => heard.push('late'));
  await other.whenIdle();
  expect(heard).toEqual([['cancelled', true], 'late']);
});

describe('dependencies', () => {
  it('hand their results on across queues, and hold no place meanwhile', async () => {
    const [one, two] = [new SerialQueue(), new SerialQueue()];
    const slow = latch<string>();
    const [a, b] = [one.dispatch(slow.wait), two.dispatch(() => 2)];
    const both = two.dispatch(({ inputs }) => inputs, { after: [a, b] });
    expect(await two.run(() => both.state)).toBe('waiting');
    slow.open('one');
    expect(await both.wait()).toEqual(['one', 2]);
  });

  it('fail a dependent at the first failure, with its cause', async () => {
    const queue = new ConcurrentQueue({ label: 'q' });
    const failing = queue.dispatch(thrower('cause'), { label: 'parse' });
    const dependent = queue.dispatch(thrower('ran'), {
      label: 'store',
      after: [new WorkItem(() => {}), failing, failing],
    });
    expect(await errorOf(dependent.wait())).toMatchObject({
      name: 'DependencyError',
      cause: 'cause',
      message: 'Queue "q": task "store" did not run, because WorkItem "parse" failed.',
    });
  });

  it('wait for any end with afterSettled', async () => {
    const queue = new ConcurrentQueue();
    const [failing, cancelled] = [
      queue.dispatch(thrower('no')),
      queue.dispatch(() => {}, { delay: Infinity }),
    ];
    const last = queue.dispatch(() => [failing.state, cancelled.state], {
      afterSettled: [failing, cancelled],
    });
    await settle();
    cancelled.cancel();
    expect(await last.wait()).toEqual(['failed', 'cancelled']);
  });
});

describe('a failure that nobody can see', () => {
  it('is reported once, at the end of a chain', async () => {
    const unhandled = collectUnhandled();
    const queue = new SerialQueue();
    queue.dispatch(thrower('alone'));
    queue.dispatch(() => {}, { after: [queue.dispatch(thrower('cause'))] });
    new DispatchGroup().notify(queue, thrower('notification'));
    await queue.whenIdle();
    await settle();
    expect(unhandled).toHaveLength(3);
    expect(unhandled).toEqual(
      expect.arrayContaining(['alone', 'notification', expect.objectContaining({ cause: 'cause' })]),
    );
  });

  it('is reported once for items that share a key', async () => {
    const unhandled = collectUnhandled();
    const queue = new SerialQueue();
    for (const _ of [1, 2]) queue.dispatch(thrower('shared'), { key: 'k' });
    await settle();
    expect(unhandled).toEqual(['shared']);
  });

  it('is not one with a waiter, a notification or a group, nor a cancellation or its fallout', async () => {
    const unhandled = collectUnhandled();
    const queue = new SerialQueue();
    const closed = new SerialQueue();
    await closed.close();
    const waits = outcomes([queue.dispatch(thrower(1)).wait(), closed.dispatch(() => {}).wait()]);
    queue.dispatch(thrower(2)).notify(queue, () => {});
    queue.dispatch(thrower(3), { group: new DispatchGroup() });
    const cancelled = queue.dispatch(thrower(4));
    queue.dispatch(() => {}, { after: [queue.dispatch(() => {}, { after: [cancelled] })] });
    cancelled.cancel();
    expect(await waits).toEqual([1, 'QueueClosedError']);
    await queue.whenIdle();
    await settle();
    expect(unhandled).toEqual([]);
  });
});
