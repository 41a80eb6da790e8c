import { ConcurrentQueue, SerialQueue, WorkItem, type Queue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { failing, sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const strict = { onDeadlock: 'error' } as const;
const holding = { suspend: true, delay: 0 } as const;

describe('the deadlock check', () => {
  const programs: Record<string, (a: Queue, b: Queue) => Promise<unknown>> = {
    'a task that joins itself': (a) => a.run(() => a.run(() => 1, { key: 'k' }), { key: 'k' }),
    'a task that joins itself by way of another': (a, b) =>
      a.run(() => b.run(() => a.run(() => 1, { key: 'k' })), { key: 'k' }),
    'tasks that join each other': (a) => {
      const joins = (key: string, other: string) => a.run(() => a.run(() => 1, { key: other }), { key });
      return Promise.all([joins('x', 'y'), joins('y', 'x')]);
    },
    'a task that waits for its own dependent': (a, b) => {
      const first = a.dispatch((): Promise<number> => second.wait());
      const second = b.dispatch(() => 1, { after: [first] });
      return first.wait();
    },
    'a barrier that comes between a task and its delayed work': (a) => {
      const outer = a.run(() => a.run(() => 1, { delay: 10 }));
      void sleep(5).then(() => a.barrier.run(() => {}));
      return outer;
    },
  };

  it.each(Object.keys(programs))('fails %s', async (name) => {
    const [a, b] = [new ConcurrentQueue(strict), new ConcurrentQueue(strict)];
    expect(await after(1100, programs[name]!(a, b))).toEqual(['DeadlockError']);
    expect([a.running, a.waiting, b.running, b.waiting]).toEqual([0, 0, 0, 0]);
  });

  it.each(Object.keys(programs))('warns once about %s', async (name) => {
    expect(await after(60_000, programs[name]!(new ConcurrentQueue(), new ConcurrentQueue()))).toEqual([
      'pending',
    ]);
    expect(warnings).toEqual([expect.stringContaining('possible deadlock')]);
  });

  it('finds a wait that a lower concurrency turns into a deadlock', async () => {
    const queue = new ConcurrentQueue({ concurrency: 2, ...strict });
    const outer = queue.run(() => queue.run(() => 1));
    void queue.run(() => sleep(10), { priority: 1 });
    await after(5);
    queue.concurrency = 1;
    expect(await after(1100, outer)).toEqual(['DeadlockError']);
  });

  it("finds a recovery's work stuck behind a barrier of its own", async () => {
    const queue = new ConcurrentQueue(strict);
    const recover = (_: unknown, view: Queue) => {
      view.barrier.dispatch(() => {});
      return view.run(() => {});
    };
    const outer = queue.run(() => queue.run(failing(1), { retry: { ...holding, recover } }));
    expect(await after(1100, outer)).toEqual(['DeadlockError']);
  });

  it('leaves alone a task that joins work which will end', async () => {
    const queue = new ConcurrentQueue(strict);
    const load = () => queue.run(() => sleep(5000).then(() => 'loaded'), { key: 'k' });
    expect(await after(5000, load(), queue.run(load))).toEqual(['loaded', 'loaded']);
  });
});

it('finds a deadlock that begins amid a crowd of harmless waits', async () => {
  const [queue, serial] = [new ConcurrentQueue(strict), new SerialQueue(strict)];
  let last = queue.dispatch(() => sleep(60_000));
  for (let index = 0; index < 1000; index++) last = queue.dispatch(() => {}, { after: [last] });
  const harmless = queue.run(() => last.wait());
  const stuck = serial.run(() => serial.run(() => {}));
  expect(await after(100, harmless, stuck)).toEqual(['pending', 'DeadlockError']);
  expect(await after(60_000, harmless)).toEqual([undefined]);
});

it('sees a wait for an item that is dispatched afterwards', async () => {
  const [queue, item] = [new SerialQueue(strict), new WorkItem(() => {})];
  const outer = queue.run(() => item.wait());
  await after(1);
  queue.dispatch(item);
  expect(await after(0, outer)).toEqual(['DeadlockError']);
});

it('fails round after round of deadlocks without a pause', async () => {
  const queue = new ConcurrentQueue({ concurrency: 100, ...strict });
  const tasks = Array.from({ length: 300 }, () => queue.run(() => queue.run(() => 'done')));
  expect(await after(500, ...tasks)).not.toContain('pending');
});
