import {
  BehaviorSubject,
  filter,
  last,
  map,
  merge,
  NEVER,
  of,
  throwError,
  timer,
  type Observable,
} from 'rxjs';
import { ConcurrentQueue, DispatchGroup, QueueFullError, SerialQueue, type TaskStatus } from 'rx-dispatch';
import { runOn, trackOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { pictured } from './support/picture.js';

/** A letter for each status: the first of its state, or a running task's value. */
const letters = map(({ state, value }: TaskStatus<string>) => (state === 'running' && value) || state[0]!);

it(
  'emits each status',
  pictured('track-on', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const source = cold('  --a-b-|');
    const sourceSubs = ' --^-----!';
    const expected = '   w-r-a-b-(s|)';

    expectObservable(show('another task', cold('--|')).pipe(runOn(queue))).toBe('--|');
    expectObservable(show('trackOn', show('source', source).pipe(trackOn(queue), letters))).toBe(expected);
    expectSubscriptions(source.subscriptions).toBe(sourceSubs);
  }),
);

it(
  'has the attempt and the last error while it waits to retry, and ends with a failure and no error',
  marbles(({ cold, expectObservable }) => {
    const status = (state: string, attempt: number, value?: string, error?: string) => ({
      state,
      attempt,
      progress: 0,
      value,
      error,
    });
    const result = cold('-a#').pipe(trackOn(new SerialQueue(), { delay: 1, retry: { count: 1, delay: 2 } }));
    expectObservable(result).toBe('wraW-Rb(f|)', {
      w: status('waiting', 0),
      r: status('running', 1),
      a: status('running', 1, 'a'),
      W: status('waiting', 1, 'a', 'error'),
      R: status('running', 2),
      b: status('running', 2, 'a'),
      f: status('failed', 2, 'a', 'error'),
    });
  }),
);

it(
  'ends with the latest value, and all of its progress',
  marbles(({ expectObservable }) => {
    expectObservable(of('a', 'b').pipe(trackOn(new SerialQueue()), last())).toBe('(s|)', {
      s: { state: 'succeeded', attempt: 1, progress: 1, value: 'b', error: undefined },
    });
  }),
);

it(
  'ends with a cancellation and its reason',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const group = new DispatchGroup();
    const source = cold('-');
    timer(2).subscribe(() => group.cancel('enough'));

    expectObservable(source.pipe(trackOn(new SerialQueue(), { group }), last())).toBe('--(c|)', {
      c: expect.objectContaining({ state: 'cancelled', attempt: 1, error: 'enough' }),
    });
    expectSubscriptions(source.subscriptions).toBe('^-!');
  }),
);

it(
  'ends with the failure of a task that is refused',
  marbles(({ expectObservable }) => {
    const full = new SerialQueue({ backlog: { limit: 0 }, suspended: true });
    expectObservable(of('a').pipe(trackOn(full), last())).toBe('(f|)', {
      f: expect.objectContaining({ state: 'failed', attempt: 0, error: expect.any(QueueFullError) }),
    });
    timer(1).subscribe(() => full.resume());
  }),
);

it(
  'cancels the task at an unsubscription',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const source = cold('-a-b|');
    expectObservable(source.pipe(trackOn(new SerialQueue(), { delay: 1 }), letters), '---!').toBe('wra');
    expectSubscriptions(source.subscriptions).toBe('-^-!');
  }),
);

it(
  "shows a caller who joins a key the shared task's status, and never that of a task of its own",
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const queue = new SerialQueue();
    const source = cold(' -a---|');
    const load = source.pipe(trackOn(queue, { key: 'image', delay: 1 }), letters);

    expectObservable(load).toBe('        wra---(s|)');
    expectObservable(load, '---^').toBe('---a--(s|)');
    expectSubscriptions(source.subscriptions).toBe('-^----!');
  }),
);

describe('with an Observable for its priority', () => {
  const VALUES = { l: -1, h: 1 };

  it(
    'moves the task up and down while it waits',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new ConcurrentQueue({ concurrency: 1 });
      const load = (name: string, priority?: Observable<number>) =>
        cold(`-(${name}|)`).pipe(
          trackOn(queue, { priority }),
          filter(({ state }) => state === 'succeeded'),
          map(({ value }) => value),
        );
      const first = cold('h-l', VALUES);
      const busy = cold('---|').pipe(runOn(queue, { priority: 9 }));

      expectObservable(merge(busy, load('a', first), load('b'), load('c', cold('l-h', VALUES)))).toBe(
        '----cb(a|)',
      );
      expectSubscriptions(first.subscriptions).toBe('^-----!');
    }),
  );

  it(
    'lets a shared task fall when all its callers lower theirs',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new ConcurrentQueue({ concurrency: 1 });
      const image = cold('-|');
      const cell = (priorities: string) =>
        image.pipe(trackOn(queue, { key: 'image', priority: cold(priorities, VALUES) })).subscribe();
      cold('---|')
        .pipe(runOn(queue, { priority: 9 }))
        .subscribe();
      cell('hl');
      cell('h-l');

      expectObservable(cold('-(a|)').pipe(runOn(queue))).toBe('----(a|)');
      expectSubscriptions(image.subscriptions).toBe('----^!');
    }),
  );

  it.each([
    ['an error', throwError(() => 'error'), 'error'],
    ['a value that is no priority', new BehaviorSubject(NaN), expect.any(RangeError)],
  ])('fails at %s, and submits nothing', (_, priority, error) =>
    marbles(({ expectObservable }) => {
      const queue = new SerialQueue();
      expectObservable(NEVER.pipe(trackOn(queue, { priority }))).toBe('#', undefined, error);
    })(),
  );
});
