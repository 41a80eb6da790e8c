import { lastValueFrom, NEVER, observeOn, of, toArray } from 'rxjs';
import { ConcurrentQueue, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { errorOf, expectClean, latch, outcomes, settle, thrower } from '../support/helpers.js';

const submit = (queue: DispatchQueue, names: string) => [...names].map((name) => queue.run(async () => name));
const FULL = 'QueueFullError';

describe('backlog', () => {
  it.each([
    ['reject', 1, ['a', 'b', 'c', FULL, FULL]],
    ['dropOldest', 1, ['a', 'b', FULL, FULL, 'e']],
    ['dropOldest', 0, ['a', 'b', FULL, FULL, FULL]],
  ] as const)('counts only what cannot start now (%s, limit %i)', async (overflow, limit, expected) => {
    const queue = new ConcurrentQueue({ concurrency: 2, backlog: { limit, overflow } });
    const work = latch();
    const results = outcomes([...'abcde'].map((name) => queue.run(() => work.wait().then(() => name))));
    await settle();
    work.open();
    expect(await results).toEqual(expected);
    await expectClean(queue);
  });

  it('refuses at once on a queue that has no room, and names it', async () => {
    const queue = new SerialQueue({ label: 'q', suspended: true, backlog: { limit: 1 } });
    const [first, second] = submit(queue, 'ab');
    expect(queue.waiting).toBe(1);
    expect((await errorOf(second!)).message).toBe(
      'Queue "q": a task was refused: the backlog of "q" is full (1).',
    );
    queue.resume();
    expect(await first).toBe('a');
  });

  it('counts the queues below, and follows them to a new target', async () => {
    const target = new ConcurrentQueue({ backlog: { limit: 2 } });
    const child = new SerialQueue({ target, suspended: true });
    const other = new SerialQueue({ suspended: true });
    const results = outcomes([...submit(child, 'abc'), ...submit(target, 'd'), ...submit(other, 'efg')]);
    await settle();
    child.setTarget();
    other.setTarget(target);
    await settle();
    child.resume();
    other.resume();
    expect(await results).toEqual(['a', 'b', FULL, 'd', 'e', 'f', FULL]);
  });

  it('counts neither delayed tasks, nor retries, nor scheduler actions', async () => {
    const queue = new SerialQueue({ backlog: { limit: 0 } });
    const retried = queue.run(({ attempt }) => (attempt < 3 ? thrower('again')() : attempt), {
      retry: { delay: 1 },
    });
    const delayed = queue.dispatch(() => {}, { delay: Infinity });
    expect(await lastValueFrom(of(1, 2).pipe(observeOn(queue), toArray()))).toEqual([1, 2]);
    expect([await retried, delayed.state]).toEqual([3, 'waiting']);
    delayed.cancel();
  });

  it('copes with a caller that submits again each time it is refused', async () => {
    const queue = new SerialQueue({ suspended: true, backlog: { limit: 0 } });
    const done = latch();
    let left = 20_000;
    const again = () =>
      void (left-- > 0 ? queue.defer(() => NEVER).subscribe({ error: again }) : done.open());
    again();
    await done.wait();
    expect(queue.waiting).toBe(0);
  });
});
