import { merge, observeOn, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { isAScheduler } from './support/contracts.js';
import { pictured } from './support/picture.js';

isAScheduler(() => new ConcurrentQueue().barrier);

it(
  'waits for older tasks, runs alone, and holds back younger ones',
  pictured('barrier', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const queue = new ConcurrentQueue();
    const write = cold('-w-|');
    const result = merge(
      show('read', cold('-a|')).pipe(runOn(queue)),
      show('read', cold('--b-|')).pipe(runOn(queue)),
      show('write (barrier)', write).pipe(runOn(queue.barrier)),
      show('urgent read', cold('-c|')).pipe(runOn(queue, { priority: 20 })),
    );

    expectObservable(result).toBe('               -ab--w--c|');
    expectSubscriptions(write.subscriptions).toBe('----^--!');
  }),
);

it(
  'delivers notifications only between tasks',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    expectObservable(cold('---|').pipe(runOn(queue))).toBe('            ---|');
    expectObservable(cold('-a---b|').pipe(observeOn(queue.barrier))).toBe('---a-b|');
  }),
);

it(
  'lets younger tasks go when it is cancelled',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new ConcurrentQueue();
    const write = cold('w|');
    expectObservable(cold('-----|').pipe(runOn(queue))).toBe('-----|');
    expectObservable(write.pipe(runOn(queue.barrier)), '--!').toBe('--');
    expectObservable(cold('a|').pipe(runOn(queue))).toBe('--a|');
    expectSubscriptions(write.subscriptions).toBe([]);
  }),
);

it(
  'does not wait for the tasks that a suspended child holds back',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const child = new SerialQueue({ target: queue, suspended: true });
    timer(1).subscribe(() => child.resume());

    expectObservable(cold('a|').pipe(runOn(child))).toBe('          ---a|');
    expectObservable(cold('w--|').pipe(runOn(queue.barrier))).toBe('w--|');
  }),
);

it(
  'is not passed while it waits to retry',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new ConcurrentQueue();
    const write = cold('-#');
    expectObservable(write.pipe(runOn(queue.barrier, { retry: { count: 1, delay: 2 } }))).toBe('----#');
    expectObservable(cold('a|').pipe(runOn(queue))).toBe('----a|');
    expectSubscriptions(write.subscriptions).toBe(['^!', '---^!']);
  }),
);

it(
  'waits for a task that runs in a child',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    expectObservable(cold('---|').pipe(runOn(new SerialQueue({ target: queue })))).toBe('---|');
    expectObservable(cold('w|').pipe(runOn(queue.barrier))).toBe('---w|');
  }),
);
