import { Subject } from 'rxjs';
import {
  ConcurrentQueue,
  DispatchGroup,
  SerialQueue,
  WorkItem,
  type TaskContext,
  type TaskStatus,
} from 'rx-dispatch';
import { describe, expect, expectTypeOf, it, vi } from 'vitest';
import { useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, latch, sleep } from '../support/helpers.js';

useFakeTime();

function watch(item: WorkItem) {
  const seen: string[] = [];
  item.status$.subscribe({
    next: ({ state, attempt, progress, error }) =>
      seen.push([state, attempt, progress, error ?? ''].join(' ').trim()),
    complete: () => seen.push('complete'),
  });
  return seen;
}

describe("an item's status", () => {
  it('is given at once and at each change, from idle to its end', async () => {
    const item = new WorkItem(
      async ({ attempt, progress }) => {
        progress(attempt / 4);
        await sleep(10);
        if (attempt === 1) throw 'busy';
      },
      { retry: { delay: 10 } },
    );
    const seen = watch(item);
    new SerialQueue().dispatch(item);
    await vi.runAllTimersAsync();
    expect(seen).toEqual([
      ...['idle 0 0', 'waiting 0 0', 'running 1 0', 'running 1 0.25', 'waiting 1 0 busy'],
      ...['running 2 0', 'running 2 0.5', 'succeeded 2 1', 'complete'],
    ]);
    expect(watch(item)).toEqual(['succeeded 2 1', 'complete']);
  });

  it('is the same frozen object until something changes, with no subscriber too', async () => {
    let report!: TaskContext['progress'];
    const end = latch<string>();
    const item = new SerialQueue().dispatch(({ progress }) => ((report = progress), end.wait()));
    const statuses = [item.status, item.status];
    await vi.advanceTimersByTimeAsync(0);
    report(0.5);
    statuses.push(item.status);
    report(0.5);
    statuses.push(item.status);
    end.open('result');
    await item.wait();
    statuses.push(item.status, item.status);

    expect([...new Set(statuses)]).toEqual([
      { state: 'waiting', attempt: 0, progress: 0, value: undefined, error: undefined },
      { state: 'running', attempt: 1, progress: 0.5, value: undefined, error: undefined },
      { state: 'succeeded', attempt: 1, progress: 1, value: 'result', error: undefined },
    ]);
    expect(statuses.every(Object.isFrozen)).toBe(true);
    expect(item.status$).toBe(item.status$);
  });

  it('is the one that its subscribers have just been given', async () => {
    const item = new SerialQueue().dispatch(({ progress }) => progress(0.5));
    const areSame: boolean[] = [];
    item.status$.subscribe((status) => areSame.push(status === item.status));
    await item.wait();
    expect(areSame).toEqual([true, true, true, true]);
  });

  it('keeps its order for all subscribers when one of them cancels the item', async () => {
    const item = new SerialQueue().dispatch(({ progress }) => (progress(0.5), latch().wait()), {
      abandon: true,
    });
    item.status$.subscribe(({ progress }) => progress > 0 && item.cancel('enough'));
    const seen = watch(item);
    await vi.runAllTimersAsync();
    expect(seen).toEqual(['waiting 0 0', 'running 1 0', 'cancelled 1 0.5 enough', 'complete']);
  });

  it('follows the task of a key that the item joins after its dependency', async () => {
    const queue = new ConcurrentQueue();
    const load = async ({ progress }: TaskContext) => (await sleep(20), progress(0.5), sleep(20));
    queue.dispatch(load, { key: 'image' });
    const after = [queue.dispatch(() => sleep(10))];
    const seen = watch(queue.dispatch(load, { key: 'image', after, group: new DispatchGroup() }));
    await vi.runAllTimersAsync();
    expect(seen).toEqual(['waiting 0 0', 'running 1 0', 'running 1 0.5', 'succeeded 1 1', 'complete']);
  });

  it('ends for an item that is cancelled before it is submitted', () => {
    const item = new WorkItem(() => {});
    const seen = watch(item);
    item.cancel('enough');
    expect(seen).toEqual(['idle 0 0', 'cancelled 0 0 enough', 'complete']);
  });

  it('takes a failure off the unhandled ones, for a subscriber that has stayed', async () => {
    const unhandled = collectUnhandled();
    const fail = (error: string) => new SerialQueue().dispatch(() => Promise.reject(error));
    fail('seen').status$.subscribe();
    fail('left').status$.subscribe().unsubscribe();
    await vi.runAllTimersAsync();
    expect(unhandled).toEqual(['left']);
  });

  it('narrows its value and its error', () => {
    const status = new SerialQueue().dispatch(() => 1).status;
    expectTypeOf(status).toEqualTypeOf<TaskStatus<number>>();
    if (status.state === 'succeeded') expectTypeOf(status.value).toEqualTypeOf<number>();
    if (status.state === 'running') expectTypeOf(status.error).toEqualTypeOf<undefined>();
    expect(status.state).toBe('waiting');
  });
});

describe('context.progress', () => {
  it('clamps, and ignores NaN and an attempt that has ended', async () => {
    const item = new SerialQueue().dispatch(
      async ({ progress, attempt, signal: _ }) => {
        if (attempt === 1) for (const fraction of [7, 0.5, 0 / 0, -1]) progress(fraction);
        await sleep(attempt === 1 ? 15 : 9);
        if (attempt === 1) progress(0.9);
      },
      { timeout: 10, abandon: true, retry: { delay: 0 } },
    );
    const fractions: number[] = [];
    item.status$.subscribe(({ state, progress }) => state === 'running' && fractions.push(progress));
    await vi.runAllTimersAsync();
    expect(fractions).toEqual([0, 1, 0.5, 0, 0]);
  });

  it('counts while work that has timed out keeps its slot', async () => {
    const work = async ({ progress }: TaskContext) => (await sleep(20), progress(0.5), sleep(20));
    const seen = watch(new SerialQueue().dispatch(work, { timeout: 10, retry: 1 }));
    await vi.runAllTimersAsync();
    expect(seen).toEqual(['waiting 0 0', 'running 1 0', 'running 1 0.5', 'succeeded 1 1', 'complete']);
  });

  it('refuses what is no number', async () => {
    const result = new SerialQueue({ label: 'q' }).run(({ progress }) => progress('50%' as never));
    await expect(result).rejects.toThrow('Queue "q": "progress" must be a number from 0 to 1, but is "50%".');
  });
});

describe('group.fraction$', () => {
  function member(group: DispatchGroup, options = {}, queue = new ConcurrentQueue()) {
    const end = new Subject<void>();
    let report: TaskContext['progress'];
    const work = ({ progress }: TaskContext) => ((report = progress), end);
    const subscription = queue.defer(work, { group, ...options }).subscribe({ error: () => {} });
    return { report: (fraction: number) => report(fraction), end, subscription };
  }

  function fractionsOf(group: DispatchGroup) {
    const fractions: number[] = [];
    return { fractions, subscription: group.fraction$.subscribe((each) => fractions.push(each)) };
  }

  it("counts the members' own progress, and those that have ended in full", async () => {
    const group = new DispatchGroup();
    const { fractions } = fractionsOf(group);
    const [a, b, c] = [member(group), member(group), member(group)];
    group.enter();
    await vi.advanceTimersByTimeAsync(0);
    a.report(0.5);
    b.report(0.5);
    a.end.complete();
    b.end.error('failed');
    c.subscription.unsubscribe();
    group.leave();
    expect(fractions).toEqual([0, 0.125, 0.25, 0.375, 0.5, 0.75, 1]);
  });

  it('begins with the progress so far, for a late subscriber and for one who comes back', async () => {
    const group = new DispatchGroup();
    const [a] = [member(group), member(group)];
    await vi.advanceTimersByTimeAsync(0);
    a.report(0.5);
    const first = fractionsOf(group);
    first.subscription.unsubscribe();
    a.report(1);
    expect([first.fractions, fractionsOf(group).fractions]).toEqual([[0.25], [0.5]]);
  });

  it('counts a child group as one member, by its own fraction', async () => {
    const parent = new DispatchGroup();
    const child = new DispatchGroup({ parent });
    const { fractions } = fractionsOf(parent);
    const [own, a, b] = [member(parent), member(child), member(child)];
    await vi.advanceTimersByTimeAsync(0);
    a.report(0.5);
    for (const each of [a, b, own]) each.end.complete();
    expect(fractions).toEqual([0, 0.125, 0.25, 0.5, 1]);
  });

  it('counts a child group once, however often it empties and fills', () => {
    const parent = new DispatchGroup();
    const child = new DispatchGroup({ parent });
    const { fractions } = fractionsOf(parent);
    parent.enter();
    for (let count = 0; count < 2; count++) {
      child.enter();
      child.leave();
    }
    expect(fractions).toEqual([0, 0.5, 0.25, 0.5]);
  });

  it("begins afresh after a wait, whatever a child group's counts were", async () => {
    const parent = new DispatchGroup();
    const child = new DispatchGroup({ parent });
    child.enter();
    child.leave();
    await parent.wait();
    const { fractions } = fractionsOf(parent);
    child.enter();
    child.enter();
    child.leave();
    expect(fractions).toEqual([1, 0, 0.5]);
  });

  it("goes back for a retry, and follows a key's shared task", async () => {
    const [group, queue] = [new DispatchGroup(), new ConcurrentQueue()];
    const { fractions } = fractionsOf(group);
    const first = member(new DispatchGroup(), { key: 1, retry: { delay: 10 } }, queue);
    member(group, { key: 1 }, queue);
    await vi.advanceTimersByTimeAsync(0);
    first.report(0.5);
    first.end.error('failed');
    expect(fractions).toEqual([0, 0.5, 0]);
  });
});
