import { merge, timer } from 'rxjs';
import { ConcurrentQueue } from 'rx-dispatch';
import { dispatchMap, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { isAScheduler } from './support/contracts.js';
import { pictured } from './support/picture.js';

isAScheduler(() => new ConcurrentQueue({ concurrency: 2 }));

it(
  'starts the highest priority first, then the oldest',
  pictured('priority', ({ cold, show, expectObservable }) => {
    const queue = new ConcurrentQueue({ concurrency: 2 });
    const task = (name: string, priority: number, marble: string) =>
      show(`${name}, priority ${priority}`, cold(marble)).pipe(runOn(queue, { priority }));
    const result = merge(
      task('a', 0, '-a|'),
      task('b', 0, '-b|'),
      task('c', 0, 'c|'),
      task('d', 10, '--d-|'),
    );

    expectObservable(result).toBe('-adbc|');
  }),
);

it(
  'keeps to a sliding rate limit',
  pictured('rate-limit', ({ cold, show, expectObservable }) => {
    const queue = new ConcurrentQueue({ rateLimit: { limit: 2, per: 5 } });
    const source = show('submitted', cold('a--bcd|'));
    const expected = '                     a--b-c--(d|)';

    expectObservable(show('started, 2 per 5', source.pipe(dispatchMap(queue, (value) => [value])))).toBe(
      expected,
    );
  }),
);

it(
  'follows a change of concurrency, and cancels nothing',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new ConcurrentQueue({ concurrency: 1 });
    const source = cold('---|');
    const task = source.pipe(runOn(queue));
    timer(1).subscribe(() => (queue.concurrency = 2));
    timer(2).subscribe(() => (queue.concurrency = 1));

    expectObservable(merge(task, task, task)).toBe('-------|');
    expectSubscriptions(source.subscriptions).toBe(['^--!', '-^--!', '----^--!']);
  }),
);
