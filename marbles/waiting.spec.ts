import { ConcurrentQueue, SerialQueue, TimeoutError, WorkItem } from 'rx-dispatch';
import { latestMap, runOn } from 'rx-dispatch/operators';
import { expect } from 'vitest';
import { all, at, timeline, when } from './support/timeline.js';

const oneSlot = () => new ConcurrentQueue({ label: 'q', concurrency: 1 });

timeline('an image scrolls into view', 'A@0 C@10 B@20', ({ task, expectObservable }) => {
  const queue = oneSlot();
  const load = (key: string, priority?: number) => task(key, 10).pipe(runOn(queue, { key, priority }));
  all(load('A'), at(1, load('B')));
  expectObservable(at(1, load('C'))).toBe('20ms (C|)');
  expectObservable(at(5, load('C', 10))).toBe('20ms (C|)');
});

timeline('a caller that joins a key does not lower its priority', 'A@0 C@10 B@20', ({ task }) => {
  const queue = oneSlot();
  const load = (key: string, priority?: number) => task(key, 10).pipe(runOn(queue, { key, priority }));
  all(load('A', 9), load('B'), load('C', 5), at(5, load('C', -5)));
});

timeline('an item is moved up and down while it waits', 'A@0 D@10 C@20 B@30', ({ task }) => {
  const queue = oneSlot();
  const [a, b, , d] = [...'ABCD'].map((name) => queue.dispatch(() => task(name, 10)));
  when(5, () => {
    [a!.priority, b!.priority, d!.priority] = [7, -1, 1];
    expect([a!.priority, b!.priority, d!.priority]).toEqual([7, -1, 1]);
    expect(() => (b!.priority = NaN)).toThrow('"priority" must be a finite number, but is NaN');
  });
});

timeline('an idle or delayed item keeps the priority that it is given', 'A@0 D@10 C@20 B@30', ({ task }) => {
  const queue = oneSlot();
  all(task('A', 10).pipe(runOn(queue, { priority: 9 })), task('B', 10).pipe(runOn(queue)));
  const idle = new WorkItem(() => task('C', 10));
  idle.priority = 1;
  expect(idle.priority).toBe(1);
  queue.dispatch(idle);
  queue.dispatch(() => task('D', 10), { delay: 5 }).priority = 2;
});

timeline('a raised item lifts the ones before it in a serial queue', 'A@0 S@10 T@20 B@30', ({ task }) => {
  const target = oneSlot();
  const serial = new SerialQueue({ target });
  for (const name of 'AB') target.dispatch(() => task(name, 10));
  const [, last] = [...'ST'].map((name) => serial.dispatch(() => task(name, 10)));
  when(5, () => (last!.priority = 1));
});

timeline('an item cannot lower a task that it shares', 'A@0 B@10 C@20', ({ task }) => {
  const queue = oneSlot();
  const [, , , joiner] = [...'ABCB'].map((key) => queue.dispatch(() => task(key, 10), { key }));
  joiner!.priority = -1;
});

timeline('do not wait for ever', 'A@0', ({ task, expectObservable }) => {
  const queue = new SerialQueue({ label: 'q' });
  const error = new TimeoutError('Queue "q": a task did not start within 250 ms.', { queue: 'q' });
  all(task('A', 400).pipe(runOn(queue)));
  const options = { maxWait: 250, retry: { delay: 0 } };
  expectObservable(task('B', 10).pipe(runOn(queue, options))).toBe('250ms #', {}, error);
});

timeline('maxWait counts from being ready, up to the first start', 'A@100 A@610', ({ task }) => {
  all(task('A', 10, 1).pipe(runOn(oneSlot(), { delay: 100, maxWait: 5, retry: { delay: 500 } })));
});

timeline(
  "a value that takes another's place takes over its wait",
  'A@0',
  ({ task, cold, expectObservable }) => {
    const queue = oneSlot();
    const error = new TimeoutError('Queue "q": a task did not start within 50 ms.', { queue: 'q' });
    all(task('A', 70).pipe(runOn(queue)));
    const saves = cold('b 39ms c|').pipe(latestMap(queue, (name) => task(name, 1), { maxWait: 50 }));
    expectObservable(saves).toBe('50ms #', {}, error);
  },
);

timeline('a maxWait of 0 means now or never', 'A@0', ({ task, expectObservable }) => {
  const on = runOn(oneSlot(), { maxWait: 0 });
  const error = new TimeoutError('Queue "q": a task did not start within 0 ms.', { queue: 'q' });
  expectObservable(task('A', 10).pipe(on)).toBe('10ms (A|)');
  expectObservable(task('B', 10).pipe(on)).toBe('#', {}, error);
});
