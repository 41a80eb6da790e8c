import { merge, of, timer } from 'rxjs';
import { SerialQueue, TimeoutError } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mirrorsItsSource } from './support/contracts.js';
import { pictured } from './support/picture.js';

mirrorsItsSource(() => runOn(new SerialQueue()));

it(
  'starts the second source when the first has ended',
  pictured('run-on', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const first = cold(' ---a|  ');
    const second = cold('    -b|');
    const secondSubs = ' ----^-!';
    const expected = '   ---a-b|';
    const result = merge(show('first', first).pipe(runOn(queue)), show('second', second).pipe(runOn(queue)));

    expectObservable(show('both', result)).toBe(expected);
    expectSubscriptions(second.subscriptions).toBe(secondSubs);
  }),
);

it(
  'never subscribes if it is unsubscribed from while it waits',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const second = cold('b|');
    expectObservable(cold('---|').pipe(runOn(queue))).toBe('---|');
    expectObservable(second.pipe(runOn(queue)), '-!').toBe('-');
    expectSubscriptions(second.subscriptions).toBe([]);
  }),
);

it(
  'counts a timeout from the start, and frees the slot',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue({ label: 'q' });
    const slow = cold('-');
    const error = new TimeoutError('Queue "q": task "slow" timed out after 3 ms.');

    expectObservable(cold('--|').pipe(runOn(queue))).toBe('--|');
    expectObservable(slow.pipe(runOn(queue, { timeout: 3, label: 'slow' }))).toBe('-----#', {}, error);
    expectObservable(of('a').pipe(runOn(queue))).toBe('-----(a|)');
    expectSubscriptions(slow.subscriptions).toBe('--^--!');
  }),
);

it(
  'holds no place during a delay',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    const result = merge(
      cold('a|').pipe(runOn(queue, { delay: 1 })),
      cold('b-|').pipe(runOn(queue, { delay: -5 })),
      cold('c|').pipe(runOn(queue)),
      cold('d|').pipe(runOn(queue, { delay: new Date(6) })),
    );
    expectObservable(result).toBe('b-ca--d|');
  }),
);

it(
  'waits out a delay that is too long for one timer',
  marbles(({ expectObservable }) => {
    const days = 60 * 24 * 3_600_000;
    expectObservable(of('a').pipe(runOn(new SerialQueue(), { delay: days }))).toBe(`${days}ms (a|)`);
  }),
);

it(
  'retries after 1, 2 and 4 s by default, and keeps its place',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const failing = cold('#');
    expectObservable(failing.pipe(runOn(queue, { retry: {} }))).toBe('7s #');
    expectObservable(of('a').pipe(runOn(queue))).toBe('7s (a|)');
    expectSubscriptions(failing.subscriptions).toBe(['(^!)', '1s (^!)', '3s (^!)', '7s (^!)']);
  }),
);

it.each([
  ['a value means now', '--x', '-a--(a#)'],
  ['an error is the outcome', '--#', '-a-#'],
  ['no value completes', '--|', '-a-|'],
])('retries on a notifier: %s', (_, notifier, expected) =>
  marbles(({ cold, expectObservable }) => {
    for (const suspend of [false, true]) {
      const retry = { count: 1, delay: () => cold(notifier), suspend };
      expectObservable(cold('-(a#)').pipe(runOn(new SerialQueue(), { retry }))).toBe(expected);
    }
  })(),
);

it(
  'shares one task among the callers of a key, from its latest value on',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const source = cold('-a-b--c|');
    const shared = source.pipe(runOn(new SerialQueue(), { key: 'k' }));

    expectObservable(shared, '^----!').toBe('-a-b-');
    expectObservable(shared, '----^').toBe(' ----b-c|');
    expectSubscriptions(source.subscriptions).toBe('^------!');
  }),
);

it(
  'completes the subscribers of a task that is replaced',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const source = cold('-a-b|');
    const search = source.pipe(runOn(new SerialQueue(), { key: 'k', onDuplicate: 'replace' }));

    expectObservable(search).toBe('      -a|');
    expectObservable(search, '--^').toBe('---a-b|');
    expectSubscriptions(source.subscriptions).toBe(['^-!', '--^---!']);
  }),
);

it(
  "errors with the signal's reason",
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const controller = new AbortController();
    const source = cold('-a--b|');
    timer(2).subscribe(() => controller.abort('stop'));

    expectObservable(source.pipe(runOn(new SerialQueue(), { signal: controller.signal }))).toBe(
      '-a#',
      undefined,
      'stop',
    );
    expectSubscriptions(source.subscriptions).toBe('^-!');
  }),
);
