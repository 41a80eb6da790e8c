import { ConcurrentQueue, currentQueue, DispatchGroup, SerialQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { latch, outcomes, settle, thrower } from '../support/helpers.js';

describe('DispatchGroup', () => {
  it('counts tasks and entered work, and can be used again', async () => {
    const queue = new SerialQueue();
    const group = new DispatchGroup();
    expect(await group.wait()).toEqual({ total: 0, done: 0, failed: 0, errors: [] });
    queue.dispatch(thrower('task'), { group });
    queue.dispatch(() => {}, { group }).cancel();
    group.enter();
    expect(group.pending).toBe(2);
    const done = group.wait();
    await queue.whenIdle();
    group.leave('entered');
    expect(await done).toEqual({ total: 3, done: 3, failed: 2, errors: ['task', 'entered'] });

    group.enter();
    group.leave(null);
    expect(await group.wait()).toEqual({ total: 1, done: 1, failed: 0, errors: [] });
    expect(() => group.leave()).toThrow('leave() was called more often than enter()');
  });

  it('loses no failure by being empty for a moment', async () => {
    const queue = new SerialQueue();
    const group = new DispatchGroup();
    await outcomes([queue.run(thrower('early'), { group })]);
    await queue.run(() => {}, { group });
    expect(await group.wait()).toEqual({ total: 2, done: 2, failed: 1, errors: ['early'] });
  });

  it('notifies on a queue with the result', async () => {
    const queue = new SerialQueue();
    const group = new DispatchGroup();
    const heard = latch<unknown>();
    group.enter();
    group.notify(queue, ({ total }) => heard.open([total, currentQueue() === queue]));
    expect(await outcomes([group.wait({ timeout: 1 })])).toEqual(['TimeoutError']);
    group.leave();
    expect(await heard.wait()).toEqual([1, true]);
  });

  it('cancels members and child groups, and nothing else; a cancelled promise is in it until it settles', async () => {
    const queue = new ConcurrentQueue();
    const group = new DispatchGroup();
    const child = new DispatchGroup({ parent: group });
    const work = latch<string>();
    const results = outcomes([
      queue.run(work.wait, { group }),
      queue.run(work.wait, { group: child }),
      queue.run(work.wait, { group: child }),
      queue.run(work.wait),
    ]);
    await settle();
    group.cancel('stop');
    expect(group.pending).toBe(2);
    work.open('done');
    expect(await results).toEqual(['stop', 'stop', 'stop', 'done']);
    expect(await group.wait()).toEqual({ total: 2, done: 2, failed: 0, errors: [] });
  });

  it('fails fast in every round, though only its parent is awaited', async () => {
    const queue = new ConcurrentQueue();
    const parent = new DispatchGroup();
    const group = new DispatchGroup({ parent, failFast: true });
    for (const round of [1, 2]) {
      queue.dispatch(() => {}, { group, delay: Infinity });
      queue.dispatch(thrower(round), { group });
      expect((await parent.wait()).errors).toEqual([round]);
    }
  });

  it('shows a failure at once, and can be used again, while a promise lingers', async () => {
    const queue = new ConcurrentQueue();
    const group = new DispatchGroup({ failFast: true });
    const work = latch();
    const progress: unknown[] = [];
    group.progress$.subscribe((counts) => progress.push(counts));
    queue.dispatch(work.wait, { group, timeout: 1 });
    expect(await outcomes([group.wait()])).toEqual(['TimeoutError']);
    await settle();
    expect(progress.at(-1)).toEqual({ total: 1, done: 0, failed: 1 });

    queue.dispatch(() => work.open(), { group });
    expect(await group.wait()).toEqual({ total: 2, done: 2, failed: 0, errors: [] });
  });

  it("rejects at a child's first failure with failFast, and cancels the rest", async () => {
    const queue = new ConcurrentQueue();
    const group = new DispatchGroup({ failFast: true });
    const child = new DispatchGroup({ parent: group });
    const rest = [group, child].map((each) => queue.dispatch(() => {}, { group: each, delay: Infinity }));
    queue.dispatch(thrower('first'), { group: child });
    await expect(group.wait()).rejects.toBe('first');
    await expect(group.wait()).rejects.toBe('first');
    expect(rest.map(({ state }) => state)).toEqual(['cancelled', 'cancelled']);

    queue.dispatch(() => {}, { group });
    expect((await group.wait()).failed).toBe(0);
  });
});

it.each([
  ['keeps its first 1,000 errors while nobody waits', false, 1000],
  ['keeps all errors for somebody who waits', true, 5000],
])('a group %s, and counts them all', async (_, isAwaited, kept) => {
  const group = new DispatchGroup();
  group.enter();
  const early = isAwaited ? group.wait() : undefined;
  for (let error = 1; error <= 5000; error++) {
    group.enter();
    group.leave(error);
  }
  group.leave();
  const { failed, errors } = await (early ?? group.wait());
  expect([failed, errors.length, errors[0], errors.at(-1)]).toEqual([5000, kept, 1, kept]);
});
