import { observeOn, of } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, Quota, SerialQueue, TimeoutError } from 'rx-dispatch';
import { dispatchMap, runOn } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { all, timeline } from './support/timeline.js';

const metered = () =>
  new ConcurrentQueue({ label: 'q', quotas: [new Quota({ unit: 'x', limit: 10, per: 100 })] });
const late = (fate: string) => new TimeoutError(`Queue "q": a task ${fate}.`, { queue: 'q' });

timeline('a number is a count of retries', 'A@0 A@1001 A@3002', ({ task, expectObservable }) => {
  expectObservable(task('A', 1, 9).pipe(runOn(metered().with({ retry: 2 })))).toBe('3003ms #');
});

timeline(
  "a task's option replaces the view's, and the others stay",
  'A@0 B@0 B@10',
  ({ task, expectObservable }) => {
    const view = metered().with({ timeout: 10, retry: { count: 1, delay: 0 } });
    expectObservable(task('A', 20).pipe(runOn(view, { timeout: 50 }))).toBe('20ms (A|)');
    expectObservable(task('B', 20).pipe(runOn(view, { priority: 0 }))).toBe(
      '20ms #',
      {},
      late('timed out after 10 ms'),
    );
  },
);

timeline('a view of a view has both policies', 'A@0 B@100', ({ task, expectObservable }) => {
  const view = metered()
    .with({ cost: { x: 6 } })
    .with({ maxWait: 150 }).barrier;
  const results = of('A', 'B', 'C').pipe(dispatchMap(view, (name) => task(name, 1)));
  expectObservable(results).toBe('-A 99ms B 48ms #', undefined, late('did not start within 150 ms'));
});

timeline('items and notifications have the policy', 'A@0 N@100', ({ task }) => {
  const view = metered().with({ cost: { x: 6 } });
  const group = new DispatchGroup();
  view.dispatch(() => task('A', 1), { group });
  group.notify(view, () => task('N', 1));
});

timeline('scheduler actions ignore it', 'A@0', ({ task, cold, expectObservable }) => {
  const queue = new SerialQueue({ quotas: [new Quota({ unit: 'x', limit: 1, per: 100 })] });
  all(task('A', 10).pipe(runOn(queue)));
  const view = queue.with({ cost: { x: 1 }, maxWait: 1 });
  expectObservable(cold('-ab|').pipe(observeOn(view))).toBe('10ms (ab|)');
});

it('frees the slot of a promise that a view abandons', async () => {
  const queue = new SerialQueue();
  const hangs = queue
    .with({ abandon: true, timeout: 1 })
    .run(() => new Promise(() => {}), { label: 'hangs' });
  await expect(hangs).rejects.toThrow(TimeoutError);
  expect(queue.running).toBe(0);
});

it('checks a policy when it is written, and takes no such view as a target', () => {
  const queue = metered();
  expect(() => queue.with({ retry: -1 })).toThrow(
    '"retry" must be a whole number from 0 up, or Infinity, but is -1',
  );
  expect(() => queue.with({ retry: { count: -1 } })).toThrow('"retry.count" must be');
  expect(() => queue.with({ cost: { y: 1 } })).toThrow('the unit "y"');
  const target = queue.with({ timeout: 5 }).with({ priority: 1 });
  expect(() => new SerialQueue({ target })).toThrow('"target" cannot be a view of "q" that has "timeout"');
  expect(() => new SerialQueue().setTarget(target)).toThrow(TypeError);
});
