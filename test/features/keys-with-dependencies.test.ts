// An item joins the task of its key, unless that task depends on the item. What the task depends on can change.
import { ConcurrentQueue, WorkItem } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

useFakeTime();

const joinerAfter = (queue: ConcurrentQueue, ms: number) =>
  queue.dispatch(() => 'own', { key: 'k', after: [queue.dispatch(() => sleep(ms))] });

it('goes first if the task of its key has come to depend on it since another item joined', async () => {
  const queue = new ConcurrentQueue();
  const slow = queue.dispatch(() => sleep(20));
  const late = new WorkItem(() => 'own', { key: 'k', after: [slow] });
  const between = new WorkItem(() => {}, { after: [late] });
  const first = queue.dispatch(() => 'first', { key: 'k', after: [between] });
  const early = joinerAfter(queue, 5);
  await after(10);
  queue.dispatch(late);
  queue.dispatch(between);
  expect(await after(100, first.wait(), early.wait(), late.wait())).toEqual(['first', 'first', 'own']);
});

it('joins if the task of its key has ceased to depend on it since another item joined', async () => {
  const queue = new ConcurrentQueue();
  const late = new WorkItem(() => 'own', { key: 'k', after: [queue.dispatch(() => sleep(20))] });
  const between = queue.dispatch(() => {}, { after: [late] });
  const first = queue.dispatch(() => 'first', {
    key: 'k',
    afterSettled: [between, queue.dispatch(() => sleep(50))],
  });
  queue.dispatch(late);
  const early = joinerAfter(queue, 5);
  await after(10);
  between.cancel();
  expect(await after(100, first.wait(), early.wait(), late.wait())).toEqual(['first', 'first', 'first']);
});

it('goes first if a dependency of the task of its key has joined a task that depends on it', async () => {
  const queue = new ConcurrentQueue();
  const late = new WorkItem(() => 'own', { key: 'k', after: [queue.dispatch(() => sleep(20))] });
  queue.dispatch(() => {}, { key: 'other', after: [late] });
  const between = queue.dispatch(() => {}, { key: 'other', after: [queue.dispatch(() => sleep(10))] });
  const first = queue.dispatch(() => 'first', { key: 'k', after: [between] });
  queue.dispatch(late);
  const early = joinerAfter(queue, 5);
  expect(await after(100, first.wait(), early.wait(), late.wait())).toEqual(['first', 'first', 'own']);
});
