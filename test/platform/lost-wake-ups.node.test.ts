import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { sleep } from '../support/helpers.js';

afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
  vi.useRealTimers();
});

/** Timers of no known library, which drop every callback. Returns how to move their `Date`. */
async function dropTimers(...hidden: string[]) {
  // So that the next slice opens under them.
  await sleep(1);
  let now = Date.now();
  for (const name of ['setImmediate', 'setTimeout', 'setInterval']) vi.stubGlobal(name, () => 0);
  for (const name of hidden) vi.stubGlobal(name, undefined);
  vi.spyOn(Date, 'now').mockImplementation(() => now);
  return (ms: number) => void (now += ms);
}

describe.each([
  ['on Node', []],
  ['under jsdom', ['setImmediate', 'MessageChannel']],
])('unknown fake timers %s', (_, hidden) => {
  it('let a task move the clock and the next one start', async () => {
    const advance = await dropTimers(...hidden);
    const queue = new SerialQueue();
    const tasks = [1, 2, 3].map((n) => queue.run(async (task) => (advance(1000), await task.yield(), n)));
    expect(await Promise.all(tasks)).toEqual([1, 2, 3]);
  });

  it('leave nothing behind that stops a later test', async () => {
    await dropTimers(...hidden);
    await new SerialQueue().run(() => {});
    vi.unstubAllGlobals();
    vi.restoreAllMocks();
    for (const name of hidden) vi.stubGlobal(name, undefined);
    await sleep(10);
    expect(await new SerialQueue().run(() => 'ran')).toBe('ran');
  });
});

describe('a rate window', () => {
  it('opens for a later task though its timer was dropped', async () => {
    vi.useFakeTimers();
    const queue = new ConcurrentQueue({ rateLimit: { limit: 1, per: 100 } });
    const began = Date.now();
    const submit = () => queue.run(() => Date.now() - began);
    const early = [submit(), submit()];
    await vi.advanceTimersByTimeAsync(30);
    vi.clearAllTimers();
    vi.setSystemTime(began + 30);
    const times = Promise.all([...early, submit()]);
    await vi.advanceTimersByTimeAsync(170);
    expect([await times, vi.getTimerCount()]).toEqual([[0, 100, 200], 0]);
  });

  it('opens under a date that stands still, however often tasks come', async () => {
    vi.useFakeTimers();
    vi.spyOn(Date, 'now').mockReturnValue(Date.now());
    const queue = new ConcurrentQueue({ rateLimit: { limit: 1, per: 100 } });
    let started = 0;
    for (let time = 0; time < 150; time += 10) {
      queue.dispatch(() => started++);
      await vi.advanceTimersByTimeAsync(10);
    }
    expect(started).toBe(2);
  });

  it('is exact when the timers are fake and the date is not', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
    const queue = new ConcurrentQueue({ rateLimit: { limit: 2, per: 100 } });
    const times: number[] = [];
    for (let time = 0; time <= 500; time++) {
      for (const at of [0, 50, 60, 60, 60, 400, 400, 400])
        if (at === time) queue.dispatch(() => times.push(vi.getMockedSystemTime()!.getTime()));
      await vi.advanceTimersByTimeAsync(time < 500 ? 1 : 0);
    }
    expect(times.map((time) => time - times[0]!)).toEqual([0, 50, 100, 150, 200, 400, 400, 500]);
  });
});

it('spies on the real timers are not taken for fake timers', async () => {
  vi.spyOn(globalThis, 'setTimeout');
  vi.spyOn(globalThis, 'setInterval');
  let hasFired = false;
  setTimeout(() => (hasFired = true), 1);
  const queue = new SerialQueue();
  for (let count = 0; count < 1e6 && !hasFired; count++) await queue.run(() => {});
  expect(hasFired).toBe(true);
});

it('a hold ends for a later task though its timer was dropped', async () => {
  vi.useFakeTimers();
  const queue = new SerialQueue();
  const began = Date.now();
  const failOnce = ({ attempt }: { attempt: number }) =>
    attempt > 1 ? 'ok' : Promise.reject(new Error('busy'));
  queue.dispatch(failOnce, { retry: { suspend: true, delay: 100 } });
  await vi.advanceTimersByTimeAsync(30);
  vi.clearAllTimers();
  vi.setSystemTime(began + 30);
  let startedAt;
  queue.dispatch(() => (startedAt = Date.now() - began));
  await vi.advanceTimersByTimeAsync(200);
  expect([startedAt, vi.getTimerCount()]).toEqual([100, 0]);
});

it('a rate window counts the real time before timers alone were faked', async () => {
  const queue = new SerialQueue({ rateLimit: { limit: 1, per: 5 } });
  await queue.run(() => {});
  await sleep(20);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
  const item = queue.dispatch(() => {});
  await vi.advanceTimersByTimeAsync(0);
  expect(item.state).toBe('succeeded');
});
