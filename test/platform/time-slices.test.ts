import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { outcomes, sleep } from '../support/helpers.js';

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
