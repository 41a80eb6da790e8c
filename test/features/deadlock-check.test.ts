import { of } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { expectClean, outcomes, sleep } from '../support/helpers.js';

const strict = { onDeadlock: 'error' } as const;
const DEADLOCK = 'DeadlockError';

describe("onDeadlock: 'error'", () => {
  it('fails work that needs the slot of its submitter', async () => {
    const queue = new SerialQueue(strict);
    const nested = [
      () => queue.run(() => 1),
      () => of(1).pipe(runOn(queue)),
      () => queue.dispatch(() => 1).wait(),
      () => new SerialQueue({ target: queue }).run(() => 1),
    ];
    expect(await outcomes(nested.map((fn) => queue.run(fn)))).toEqual(nested.map(() => DEADLOCK));
    await expectClean(queue);
  });

  it('fails a barrier inside a task, work inside a barrier, and work behind a barrier', async () => {
    const queue = new ConcurrentQueue(strict);
    expect(await outcomes([queue.run(() => queue.barrier.run(() => 1))])).toEqual([DEADLOCK]);
    expect(await outcomes([queue.barrier.run(() => queue.run(() => 1))])).toEqual([DEADLOCK]);
    expect(await outcomes([queue.run(() => queue.run(() => 1)), queue.barrier.run(() => 2)])).toEqual([
      DEADLOCK,
      2,
    ]);
  });

  it('fails just enough when a pool is full of tasks stuck the same way', async () => {
    const queue = new ConcurrentQueue({ concurrency: 2, ...strict });
    expect(await outcomes([1, 2].map((n) => queue.run(() => queue.run(() => n))))).toEqual([1, DEADLOCK]);
  });

  it('follows cycles through other queues', async () => {
    const [a, b] = [new SerialQueue(strict), new SerialQueue(strict)];
    expect(await outcomes([a.run(() => b.run(() => a.run(() => 1)))])).toEqual([DEADLOCK]);
    expect(await outcomes([a.run(() => b.run(() => 'ab')), b.run(() => a.run(() => 'ba'))])).toEqual([
      'ab',
      DEADLOCK,
    ]);
  });

  it('leaves alone work that only has to wait', async () => {
    const [outer, middle, inner] = [
      new ConcurrentQueue(strict),
      new SerialQueue(strict),
      new SerialQueue(strict),
    ];
    const pipeline = [1, 2, 3].map((n) =>
      outer.run(() => middle.run(() => inner.run(() => sleep(1).then(() => n)))),
    );
    expect(await outcomes(pipeline)).toEqual([1, 2, 3]);

    const later: Promise<unknown>[] = [];
    await middle.run(() => void later.push(middle.run(() => 'after a synchronous task')));
    await middle.run(async () => {
      later.push(middle.run(() => 'detached', { detached: true }));
      middle.dispatch(() => {});
      await sleep(1);
    });
    expect(await outcomes(later)).toEqual(['after a synchronous task', 'detached']);
  });
});

describe("onDeadlock: 'warn'", () => {
  const warn = vi.fn();
  beforeEach(() => {
    vi.useFakeTimers();
    vi.spyOn(console, 'warn').mockImplementation(warn.mockClear());
  });
  afterEach(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });

  it('warns once after 2 s, and changes nothing', async () => {
    const [a, b] = [new SerialQueue({ label: 'a' }), new SerialQueue({ label: 'b' })];
    a.dispatch(
      function outer() {
        return b.run(function inner() {});
      },
      { timeout: Infinity },
    );
    b.dispatch(function other() {
      return a.run(function last() {});
    });
    await vi.advanceTimersByTimeAsync(1999);
    expect(warn).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(60_000);
    expect(warn.mock.calls).toEqual([
      [expect.stringMatching(/Queue "a": task "last" .* task "other".*reentrant.*detached/)],
    ]);
    expect([a.running, a.waiting, vi.getTimerCount()]).toEqual([1, 1, 0]);
    a.suspend();
    b.suspend();
    a.cancelAll();
    b.cancelAll();
  });

  it('says nothing if it is over in time, if it is only slow, or if told to ignore it', async () => {
    const queue = new SerialQueue();
    void queue.run(() => (void queue.run(() => {}), sleep(1000)));
    const [middle, slow] = [new SerialQueue(), new SerialQueue()];
    for (const _ of [1, 2]) void new SerialQueue().run(() => middle.run(() => slow.run(() => sleep(5000))));
    const ignoring = new SerialQueue({ onDeadlock: 'ignore' });
    void ignoring.run(() => (void ignoring.run(() => {}), sleep(5000)));
    await vi.runAllTimersAsync();
    expect(warn).not.toHaveBeenCalled();
  });
});
