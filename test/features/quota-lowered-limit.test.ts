import { EMPTY, NEVER, Subject } from 'rxjs';
import { ConcurrentQueue, Quota, SerialQueue, type Queue } from 'rx-dispatch';
import { latestMap } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { failing } from '../support/helpers.js';

useFakeTime();

/** A suspended queue whose limit has been lowered before, as when a program sets the limit after every answer. */
function loweredBefore() {
  const quota = new Quota({ unit: 'tokens', limit: 1000, per: 1000 });
  const queue = new ConcurrentQueue({ quotas: [quota], suspended: true });
  quota.limit = 100;
  return { quota, queue };
}

const costing = (queue: Queue, tokens: number) => queue.run(() => 'ran', { cost: { tokens } });

it('fails just the tasks that no longer fit at each step down, oldest first', async () => {
  const { quota, queue } = loweredBefore();
  const failed: number[] = [];
  for (const tokens of [60, 10, 90, 40, 70, 50]) costing(queue, tokens).catch(() => failed.push(tokens));
  quota.limit = 50;
  await after(0);
  expect(failed).toEqual([60, 90, 70]);
  quota.limit = 39;
  await after(0);
  expect([failed.slice(3), queue.waiting]).toEqual([[40, 50], 1]);
});

it('follows the tasks of a queue that comes or goes by setTarget', async () => {
  const { quota, queue } = loweredBefore();
  const other = loweredBefore().queue;
  const [comes, goes] = [new SerialQueue({ target: other }), new SerialQueue({ target: queue })];
  const tasks = [costing(comes, 80), costing(goes, 80)];
  comes.setTarget(queue);
  goes.setTarget(other);
  quota.limit = 50;
  expect(await after(0, ...tasks)).toEqual(['RangeError', 'pending']);
});

it('goes by the newest cost of a value that waits in latestMap', () => {
  const { quota, queue } = loweredBefore();
  const [edits, failed] = [new Subject<number>(), [] as number[]];
  const catchError = (_: unknown, tokens: number) => (failed.push(tokens), EMPTY);
  const options = (tokens: number) => ({ cost: { tokens }, catchError });
  const subscription = edits.pipe(latestMap(queue, () => NEVER, options)).subscribe();
  edits.next(10);
  edits.next(80);
  quota.limit = 50;
  expect(failed).toEqual([80]);
  subscription.unsubscribe();
});

it('fails a task that waits to retry, though it was running at an earlier step down', async () => {
  const { quota, queue } = loweredBefore();
  const work = (context: Parameters<ReturnType<typeof failing>>[0]) => {
    [quota.limit, quota.limit] = [50, 100];
    return failing(1)(context);
  };
  const task = queue.run(work, { cost: { tokens: 80 }, retry: { delay: 5000 } });
  queue.resume();
  expect(await after(10, task)).toEqual(['pending']);
  quota.limit = 60;
  expect(await after(0, task)).toEqual(['RangeError']);
});
