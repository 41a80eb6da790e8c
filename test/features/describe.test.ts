import { NEVER, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { sleep, thrower } from '../support/helpers.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());
const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
const failOnce = ({ attempt }: { attempt: number }) => (attempt === 1 ? thrower('no')() : timer(5));

describe('describe()', () => {
  const forever = () => NEVER;
  const options = { label: 'q' };
  const replace = { key: 1, onDuplicate: 'replace' } as const;

  it('shows the tree, who holds each slot, and what is next', async () => {
    const api = new ConcurrentQueue({ label: 'api', concurrency: 2 });
    const writes = new SerialQueue({ label: 'writes', target: api });
    api.dispatch(forever, { label: 'a\n"b"' });
    await pass(100);
    writes.dispatch(forever);
    writes.dispatch(forever, { label: 'save' });
    await pass(20);
    expect(api.describe().split('\n')).toEqual([
      '"api": 2 of 2 running, 1 waiting',
      '  slot: "a\\n\\"b\\"" for 120 ms',
      '  "writes": 1 of 1 running, 1 waiting',
      '    slot: "forever" for 20 ms',
      '    next: "save" waits for a free slot in "writes"',
    ]);
    api.cancelAll();
  });

  it.each<[string, (queue: ConcurrentQueue) => unknown]>([
    ['waits for "q" to be resumed', (q) => (q.suspend(), q.dispatch(forever))],
    ['waits for the tasks that run in "q" to end', (q) => (q.dispatch(forever), q.barrier.dispatch(forever))],
    ['waits for the barrier that runs in "q"', (q) => (q.barrier.dispatch(forever), q.dispatch(forever))],
    [
      'waits for "w" (barrier), which is ahead of it in "q"',
      (q) => (
        q.dispatch(forever),
        q.barrier.dispatch(forever, { label: 'w' }),
        new SerialQueue({ target: q }).dispatch(forever)
      ),
    ],
    [
      'waits for the start quota (3 per 100 ms) of "q", which opens in 90 ms',
      (q) => [1, 2, 3, 4].map(() => q.dispatch(() => {})),
    ],
    ['waits for its delay or its dependencies', (q) => q.dispatch(forever, { delay: 99 })],
    [
      'waits for the task that it follows to end',
      (q) => q.dispatch(() => (q.dispatch(forever, replace), sleep(50)), replace),
    ],
    ['waits for its retry delay', (q) => q.dispatch(failOnce, { retry: {} })],
    [
      'the recovery of "q", which waits for its retry delay for 990 ms more',
      (q) => q.dispatch(failOnce, { retry: { suspend: true } }),
    ],
    [
      'the recovery of "q", which waits for recover() to end',
      (q) => q.dispatch(failOnce, { retry: { recover: forever } }),
    ],
    [
      'any task would wait for the recovery of "q", which waits for the probe, "p"',
      (q) =>
        q.dispatch(({ attempt }) => (attempt > 1 ? NEVER : thrower(1)()), {
          label: 'p',
          retry: { suspend: true, delay: 0 },
        }),
    ],
    [
      '"slow" (barrier) is cancelled or timed out, but its promise has not settled',
      (q) => (
        q.barrier.run(() => sleep(50), { label: 'slow', timeout: 1 }).catch(() => {}),
        q.dispatch(forever)
      ),
    ],
    [
      "in its submitter's slot",
      (q) => q.dispatch(() => q.defer(forever, { reentrant: true })).notify(q, () => {}),
    ],
  ])('says: %s', async (text, setUp) => {
    const queue = new ConcurrentQueue({ ...options, rateLimit: { limit: 3, per: 100 } });
    setUp(queue);
    await pass(10);
    expect(queue.describe()).toContain(text);
    queue.cancelAll();
  });

  it('keeps short', async () => {
    const queue = new ConcurrentQueue(options);
    for (let index = 0; index < 50; index++) queue.dispatch(forever);
    expect(queue.describe()).toContain('waits for its turn');
    await pass();
    void queue.close();
    expect(queue.describe()).toMatch(/^"q": 50 running, 0 waiting, closed(\n.*){20}\n {2}and 30 more slots$/);
    queue.cancelAll();
  });
});
