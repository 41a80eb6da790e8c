import { merge, observeOn, subscribeOn, timer } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { isAScheduler } from './support/contracts.js';
import { pictured } from './support/picture.js';

isAScheduler(() => new SerialQueue());

it(
  'orders subscriptions with subscribeOn, and does not wait for them to end',
  pictured('subscribe-on', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const first = cold(' ---a|');
    const second = cold('-b|  ');
    const expected = '   -b-a|';
    const result = merge(
      show('first', first).pipe(subscribeOn(queue)),
      show('second', second).pipe(subscribeOn(queue)),
    );

    expectObservable(show('both', result)).toBe(expected);
    expectSubscriptions(second.subscriptions).toBe('^-!');
  }),
);

it(
  'holds notifications back while a task has the slot',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const task = cold('  ----|     ');
    const source = cold('-ab-----c|');
    const expected = '   ----(ab)c|';

    expectObservable(task.pipe(runOn(queue))).toBe('----|');
    expectObservable(source.pipe(observeOn(queue))).toBe(expected);
    expectSubscriptions(source.subscriptions).toBe('^--------!');
  }),
);

it(
  'ignores priorities among its own tasks',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    const result = merge(cold('a|').pipe(runOn(queue)), cold('b|').pipe(runOn(queue.with({ priority: 9 }))));
    expectObservable(result).toBe('ab|');
  }),
);

it(
  'starts nothing while it is suspended',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue({ suspended: true });
    const source = cold('a|');
    queue.suspend();
    timer(2).subscribe(() => queue.resume());
    timer(4).subscribe(() => queue.resume());

    expectObservable(source.pipe(subscribeOn(queue))).toBe('----a|');
    expectSubscriptions(source.subscriptions).toBe('        ----^!');
  }),
);
