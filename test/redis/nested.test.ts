import { ConcurrentQueue, Quota, type Queue, type TaskOptions } from 'rx-dispatch';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { blocker, sleep, until, useRedis } from './support/fixture.js';

const redis = useRedis();
let warnings: string[];
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((text: string) => void warnings.push(text));
});
afterEach(() => void vi.restoreAllMocks());

const costing = (tokens: number) => ({ cost: { tokens } });
const metered = (countFrom: 'start' | 'end', per = 2600) =>
  redis.queue({ quotas: [new Quota({ unit: 'tokens', limit: 100, per, countFrom })] });

const nest = (queue: Queue, outer?: TaskOptions, inner?: TaskOptions) =>
  queue.run(() => queue.run(() => 'ran', { label: 'inner', ...inner }), outer);

/** Has another process hold its part until there is a warning. */
async function warningBeside(other: Queue, part: TaskOptions, start: () => Promise<string>) {
  const task = blocker();
  const running = other.run(task.work, part);
  await task.started;
  const result = start();
  await until(() => expect(warnings).not.toEqual([]));
  await sleep(100);
  task.end();
  expect((await Promise.all([result, running]))[0]).toBe('ran');
  expect(warnings).toHaveLength(1);
  return warnings[0];
}

it('warns once of nested work that waits for what others hold of a quota', async () => {
  const start = () => nest(metered('end'), costing(50), { ...costing(10), reentrant: true });
  expect(await warningBeside(metered('end'), costing(50), start)).toBe(
    'rx-dispatch: possible deadlock. Queue "api": task "inner" waits for the "tokens" quota (100 per 2600 ms) of "api" ' +
      'on Redis, which is taken until running tasks end, while its submitter runs in "api". If it awaits that work, and ' +
      "other processes wait for it or do the same, none will end. Use another queue or `countFrom: 'start'`.",
  );
});

it('and of the slots, through a queue in between', async () => {
  const [queue, between] = [redis.queue({ concurrency: 2 }), new ConcurrentQueue()];
  const start = () => queue.run(() => between.run(() => queue.run(() => 'ran')));
  expect(await warningBeside(redis.queue({ concurrency: 2 }), {}, start)).toMatch(
    /waits for a free slot in "api" on Redis.*Use `reentrant: true` or another queue\.$/,
  );
});

it("and behind another's dear task, which needs the submitter's charge", async () => {
  const [queue, other] = [metered('end'), metered('end')];
  const stop = new AbortController();
  const outer = nest(queue, costing(50), { ...costing(10), delay: 500, signal: stop.signal });
  await until(() => expect(queue.running).toBe(1));
  const dear = other.run(() => 'ran', costing(100));
  await until(() => expect(warnings.join()).toContain('waits for its turn in "api" on Redis'));
  stop.abort();
  await expect(outer).rejects.toThrow();
  expect(await dear).toBe('ran');
});

it('does not warn of a wait that time will end', async () => {
  await metered('start').run(() => {}, costing(50));
  expect(await nest(metered('start'), costing(50), costing(10))).toBe('ran');
  expect(warnings).toEqual([]);
});

it('nor of one behind a dear task that waits for time', async () => {
  const [queue, other] = [metered('start', 3500), metered('start', 3500)];
  const outer = nest(queue, costing(50), { ...costing(10), delay: 200 });
  await until(() => expect(queue.running).toBe(1));
  const dear = other.run(({ setCost }) => setCost({ tokens: 0 }), costing(100));
  await until(() => expect(queue.describe()).toContain('its turn in "api"'));
  expect(await Promise.all([outer, dear])).toEqual(['ran', undefined]);
  expect(warnings).toEqual([]);
});

it('nor of work that nobody in the queue awaits, nor when it is told not to', async () => {
  const task = blocker();
  const running = redis.queue({ concurrency: 2 }).run(task.work);
  await task.started;
  const nested = nest(redis.queue({ concurrency: 2, onDeadlock: 'ignore' }));
  await sleep(50);
  const plain = redis.queue({ concurrency: 2 }).run(() => 'ran');
  await sleep(3200);
  task.end();
  expect(await Promise.all([nested, plain, running])).toEqual(['ran', 'ran', undefined]);
  expect(warnings).toEqual([]);
});
