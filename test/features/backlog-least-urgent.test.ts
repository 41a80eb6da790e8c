import fc from 'fast-check';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { outcomes, sleep } from '../support/helpers.js';

useFakeTime();

const FULL = 'QueueFullError';
const backlog = (limit: number) => ({ limit, overflow: 'dropLeastUrgent' as const });

it('serves a quiet tenant of a fair pool whose backlog is full of noisy tenants', async () => {
  const pool = new ConcurrentQueue({ concurrency: 2, fair: true, backlog: { limit: 30 } });
  const [quiet, ...noisy] = [0, 1, 2, 3].map(() => new ConcurrentQueue({ target: pool }));
  const flood = setInterval(() => noisy.forEach((each) => each.run(() => sleep(10)).catch(() => {})), 1);
  await after(100);
  const tenInTurn = async () => {
    let served = 0;
    for (let call = 0; call < 10; call++) served += await quiet!.run(() => sleep(10).then(() => 1));
    return served;
  };
  expect(await after(1000, tenInTurn())).toEqual([10]);
  clearInterval(flood);
});

it('refuses the newcomer on a fair queue that is told to', async () => {
  const pool = new ConcurrentQueue({
    suspended: true,
    fair: true,
    backlog: { limit: 2, overflow: 'reject' },
  });
  const [noisy, quiet] = [0, 1].map(() => new ConcurrentQueue({ target: pool }));
  const results = outcomes([noisy, noisy, quiet].map((queue, index) => queue!.run(() => index)));
  pool.resume();
  expect(await after(0, results)).toEqual([[0, 1, FULL]]);
});

it('goes by the priority that a task has now', async () => {
  const queue = new SerialQueue({ suspended: true, backlog: backlog(2) });
  const lowered = queue.dispatch(() => 'lowered', { priority: 9 });
  const results = [lowered.wait(), queue.run(() => 'plain')];
  lowered.priority = -1;
  results.push(queue.run(() => 'newcomer'));
  const all = outcomes(results);
  queue.resume();
  expect(await after(0, all)).toEqual([[FULL, 'plain', 'newcomer']]);
});

it('drops by priority, then by what a child has waiting for its share, and then the newest', async () => {
  const shares = [1, 1, 2, 3];
  const aTask = fc.record({ child: fc.nat(3), priority: fc.nat(2) });
  const property = fc.asyncProperty(fc.array(aTask, { size: 'medium' }), fc.nat(8), async (tasks, limit) => {
    const pool = new ConcurrentQueue({ suspended: true, fair: true, backlog: backlog(limit) });
    // The first stands for the pool's own tasks, and the last is a grandchild.
    const children = shares.map((share, at) =>
      at === 0 ? pool : new ConcurrentQueue({ target: pool, share }),
    );
    children[3] = new ConcurrentQueue({ target: children[3] });
    const results = outcomes(
      tasks.map(({ child, priority }) => children[child]!.run(() => 'ran', { priority })),
    );
    pool.resume();

    const waiting: typeof tasks = [];
    const pressureOf = (child: number) =>
      waiting.filter((task) => task.child === child).length / shares[child]!;
    for (const task of tasks) {
      if (waiting.unshift(task) <= limit) continue;
      const [victim] = waiting.toSorted(
        (a, b) => a.priority - b.priority || pressureOf(b.child) - pressureOf(a.child),
      );
      waiting.splice(waiting.indexOf(victim!), 1);
    }
    expect(await after(0, results)).toEqual([tasks.map((task) => (waiting.includes(task) ? 'ran' : FULL))]);
  });
  await fc.assert(property, { seed: 35, numRuns: 200 });
});
