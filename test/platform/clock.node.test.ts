import { asyncScheduler, of, queueScheduler, timer, VirtualTimeScheduler } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { ConcurrentQueue, mainQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { outcomes, sleep, thrower } from '../support/helpers.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

const inVirtualTime: TestScheduler['run'] = (test) =>
  new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(test);

describe('fake timers', () => {
  it('drive delays, rate windows, timeouts and retries, with no time added', async () => {
    vi.useFakeTimers({ now: 0 });
    const queue = new ConcurrentQueue({ rateLimit: { limit: 1, per: 100 } });
    const results = outcomes([
      queue.run(() => Date.now()),
      queue.run<unknown>(({ attempt, signal: _ }) => (attempt === 1 ? sleep(60) : Date.now()), {
        timeout: 50,
        retry: { delay: 250 },
      }),
      queue.run(() => Date.now(), { delay: 250 }),
    ]);
    await vi.runAllTimersAsync();
    expect([await results, Date.now(), vi.getTimerCount()]).toEqual([[0, 400, 250], 400, 0]);
  });

  it('never make a long drain wait for them', async () => {
    await mainQueue.run(() => {});
    vi.useFakeTimers();
    const queue = new SerialQueue();
    const tasks = Array.from({ length: 10 }, () =>
      queue.run((context) => (vi.advanceTimersByTime(10), context.yield())),
    );
    await Promise.all(tasks);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('show that an idle queue holds no timer, and that Infinity sets none', async () => {
    vi.useFakeTimers();
    const queue = new ConcurrentQueue({ rateLimit: { limit: 1, per: 1000 } });
    await queue.run(() => {}, { timeout: 1000 });
    const waiting = [queue.dispatch(() => {}), queue.dispatch(() => {}, { delay: Infinity })];
    expect(vi.getTimerCount()).toBe(1);
    waiting.forEach((item) => item.cancel());
    expect(vi.getTimerCount()).toBe(0);
  });

  it.each(['before', 'after'])(
    'show that a clock which steps back %s a task comes stalls it for one window at most',
    async (when) => {
      vi.useFakeTimers();
      const queue = new ConcurrentQueue({ rateLimit: { limit: 1, per: 100 } });
      await queue.run(() => {});
      const stepBack = () => vi.setSystemTime(Date.now() - 3_600_000);
      if (when === 'before') stepBack();
      const item = queue.dispatch(() => {});
      if (when === 'after') stepBack();
      await vi.advanceTimersByTimeAsync(99);
      expect(item.state).toBe('waiting');
      await vi.advanceTimersByTimeAsync(1);
      expect(item.state).toBe('succeeded');
    },
  );

  it('show that a window stays exact over many starts', async () => {
    vi.useFakeTimers({ now: 0 });
    const queue = new ConcurrentQueue({ rateLimit: { limit: 7, per: 10 } });
    const times = Promise.all(Array.from({ length: 200 }, () => queue.run(() => Date.now())));
    await vi.runAllTimersAsync();
    expect(await times).toEqual(Array.from({ length: 200 }, (_, index) => Math.floor(index / 7) * 10));
  });
});

describe('from one test to the next', () => {
  it('one queue goes through real, fake and virtual time', async () => {
    const queue = new SerialQueue({ rateLimit: { limit: 1000, per: 1 } });
    for (let round = 0; round < 3; round++) {
      expect(await queue.run(() => 'real', { delay: 1 })).toBe('real');
      inVirtualTime(({ cold, expectObservable }) =>
        expectObservable(cold('-a|').pipe(runOn(queue, { delay: 2 }))).toBe('---a|'),
      );
      vi.useFakeTimers();
      const fake = queue.run(() => 'fake', { delay: 60_000 });
      await vi.advanceTimersByTimeAsync(60_000);
      expect(await fake).toBe('fake');
      vi.useRealTimers();
    }
  });

  it('virtual time works under fake timers that start at 0', () => {
    vi.useFakeTimers({ now: 0 });
    inVirtualTime(({ cold, expectObservable }) =>
      expectObservable(cold('-a|').pipe(runOn(new SerialQueue()))).toBe('-a|'),
    );
  });

  it('a test that dies before its task on mainQueue has started leaves the slot free', async () => {
    const dying = () =>
      inVirtualTime(({ cold }) => (mainQueue.dispatch(() => cold('-a|')), thrower('died')()));
    expect(dying).toThrow('died');
    expect(await mainQueue.run(() => 'free')).toBe('free');
  });

  it('a test that dies with a wake-up pending wedges nothing, even in the same tick', () => {
    const dying = () =>
      inVirtualTime(() => (of(1).pipe(runOn(new SerialQueue())).subscribe(), thrower('died')()));
    expect(dying).toThrow('died');
    inVirtualTime(({ expectObservable }) =>
      expectObservable(of('a').pipe(runOn(new SerialQueue()))).toBe('(a|)'),
    );
  });

  it("a test that dies in mainQueue's slot gives it up", async () => {
    const dying = () =>
      inVirtualTime(
        ({ cold, flush }) => (cold('-').pipe(runOn(mainQueue)).subscribe(), flush(), thrower('died')()),
      );
    expect(dying).toThrow('died');
    expect(await mainQueue.run(() => 'free')).toBe('free');
  });
});

describe('clock', () => {
  it('gives a whole tree its time and its wake-ups', async () => {
    const clock = new VirtualTimeScheduler();
    const child = new SerialQueue({
      target: new ConcurrentQueue({ clock, rateLimit: { limit: 1, per: 50 } }),
    });
    const times: number[] = [];
    for (const delay of [0, 0, 200]) timer(delay, child).subscribe(() => times.push(child.now()));
    await sleep(1);
    expect(times).toEqual([]);
    clock.flush();
    expect(times).toEqual([0, 50, 200]);
  });

  it.each([queueScheduler, asyncScheduler])(
    'starts no task inline, whatever the scheduler does',
    async (clock) => {
      const queue = new SerialQueue({ clock });
      const items = [queue.dispatch(async () => 1), queue.dispatch(async () => 2)];
      expect(items[0]!.state).toBe('waiting');
      expect(await items[1]!.wait()).toBe(2);
    },
  );
});

it.each([['setImmediate'], ['setImmediate', 'MessageChannel']])(
  'yields on a platform without %s',
  async (...missing) => {
    for (const name of missing) vi.stubGlobal(name, undefined);
    let fired = false;
    setTimeout(() => (fired = true), 1);
    await new SerialQueue().run(
      async (context) => {
        while (!fired) await context.yield();
      },
      { timeout: 10_000 },
    );
    expect(fired).toBe(true);
  },
);
