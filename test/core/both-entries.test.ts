import * as root from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { failing, sleep } from '../support/helpers.js';

const warnings = useFakeTime();

const OWN_CLASSES = ['ConcurrentQueue', 'Guarded', 'SerialQueue', 'WorkItem'] as const;

it('exports from the core all that the root exports, as the same values but for four classes and a function', () => {
  const differing = Object.keys(root).filter((name) => root[name as 'QoS'] !== core[name as 'QoS']);
  expect(differing.sort()).toEqual([...OWN_CLASSES, 'globalQueue']);
  for (const name of OWN_CLASSES) {
    expect(root[name].prototype).toBeInstanceOf(core[name]);
    expect([root[name].name, core[name].name]).toEqual([name, name]);
  }
});

it("makes what the root gives out instances of the root's classes", () => {
  expect(root.mainQueue).toBeInstanceOf(root.SerialQueue);
  expect(root.globalQueue()).toBeInstanceOf(root.ConcurrentQueue);
  expect(root.mainQueue.dispatch(() => 0)).toBeInstanceOf(root.WorkItem);
  expect(new root.SerialQueue().barrier.dispatch(() => 0)).toBeInstanceOf(root.WorkItem);
});

it('has one global queue of a priority, which gains the features while its tasks run', async () => {
  const queue = core.globalQueue(7);
  const early = queue.run(() => sleep(10).then(() => 'early'));
  await after(5);
  expect(root.globalQueue(7)).toBe(queue);
  const types: string[] = [];
  queue.events$.subscribe(({ type }) => types.push(type));
  const late = queue.run(failing(1), { retry: { delay: 1 }, key: 'k' });
  expect(await after(10, early, late)).toEqual(['early', 'done']);
  expect(types.filter((type) => type === 'succeeded')).toHaveLength(2);
});

it('takes features on a queue of the root, where they change nothing', async () => {
  const queue = new root.SerialQueue({ features: [core.backlogs, core.backlogs], backlog: { limit: 1 } });
  const answers = [1, 2, 3].map((value) => queue.run(() => sleep(1).then(() => value)));
  expect(await after(10, ...answers)).toEqual([1, 2, 'QueueFullError']);
});

it("applies a target's limits, backlog, events and close to a child with no features", async () => {
  const pool = new root.ConcurrentQueue({ rateLimit: { limit: 1, per: 100 }, backlog: { limit: 1 } });
  const child = new core.ConcurrentQueue({ label: 'child', target: pool });
  const started: string[] = [];
  pool.events$.subscribe(({ type, queue }) => type === 'started' && started.push(queue.label));
  const answers = [1, 2, 3].map((value) => child.run(() => value));
  expect(await after(50, ...answers)).toEqual([1, 'pending', 'QueueFullError']);
  expect(pool.describe()).toContain('child');
  const closed = pool.close().then(() => 'closed');
  const late = child.run(() => 4);
  expect(await after(100, answers[1]!, late, closed)).toEqual([2, 'QueueClosedError', 'closed']);
  expect(started).toEqual(['child', 'child']);
});

it('lets a retry of a root queue hold a target with no features, and its other children', async () => {
  const pool = new core.ConcurrentQueue();
  const retry = { suspend: pool, delay: 100 };
  const first = new root.SerialQueue({ target: pool }).run(failing(1), { retry });
  await after(10);
  const second = new core.SerialQueue({ target: pool }).run(() => 'second');
  expect(await after(50, first, second)).toEqual(['pending', 'pending']);
  expect(await after(50, first, second)).toEqual(['done', 'second']);
});

it('finds a deadlock that passes through a queue with no features', async () => {
  const pool = new root.SerialQueue({ onDeadlock: 'error' });
  const child = new core.SerialQueue({ target: pool });
  const outer = child.run(() => child.run(() => 'inner'));
  expect(await after(10, outer)).toEqual(['DeadlockError']);
});

it("warns of a task that awaits its own queue's whenIdle, if a target has the deadlock check", async () => {
  const child = new core.SerialQueue({ target: new root.ConcurrentQueue() });
  const stuck = child.run(() => child.whenIdle(), { abandon: true, timeout: 5000 });
  expect(await after(5000, stuck)).toEqual(['TimeoutError']);
  expect(warnings).toEqual([expect.stringContaining('has called whenIdle()')]);
});
