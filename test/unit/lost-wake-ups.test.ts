import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { sleep } from '../support/helpers.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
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
