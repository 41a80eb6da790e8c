import { of, throwError, timer } from 'rxjs';
import { AbortError, ConcurrentQueue, KeyedQueues, SerialQueue } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mapsEachValue } from './support/contracts.js';
import { pictured } from './support/picture.js';

mapsEachValue((project) => dispatchMap(new SerialQueue(), project));

it(
  'emits results as they come, within the limit',
  pictured('dispatch-map', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const source = show('source', cold<'a' | 'b' | 'c'>('abc|'));
    const c = cold('-C|');
    const tasks = { a: show('a', cold('------A|')), b: show('b', cold('-B|')), c: show('c', c) };
    const result = source.pipe(dispatchMap(new ConcurrentQueue({ concurrency: 2 }), (name) => tasks[name]));

    expectObservable(show('two at a time', result)).toBe('--B-C-A|');
    expectSubscriptions(c.subscriptions).toBe('           ---^-!');
  }),
);

it(
  'picks a queue and options for each value',
  marbles(({ cold, expectObservable }) => {
    const queues = new KeyedQueues(() => new ConcurrentQueue());
    const result = of('a', 'A', 'b').pipe(
      dispatchMap(
        (name) => queues.get(name.toLowerCase()),
        (name, index) => cold('-'.repeat(index) + name + '--|'),
        (name) => ({ barrier: name === 'A' }),
      ),
    );
    expectObservable(result).toBe('a-b-A--|');
  }),
);

it(
  'goes on after a failure that catchError takes, which holds no slot',
  marbles(({ cold, expectObservable }) => {
    const result = of('-#', 'b|', '-').pipe(
      dispatchMap(new SerialQueue(), (marble) => cold(marble), {
        timeout: 3,
        catchError: () => cold('--x|'),
      }),
    );
    // b has run in frame 1, and its result waits for the place after x.
    expectObservable(result).toBe('---xb--x|');
  }),
);

it.each([
  ['a concurrent queue', () => new ConcurrentQueue({ concurrency: 1 }), undefined],
  ['tasks that have a delay', () => new SerialQueue(), 1],
])('emits what catchError returns when it comes, for %s', (_, create, delay) =>
  marbles(({ cold, expectObservable }) => {
    const stage = dispatchMap(create(), (marble: string) => cold(marble), {
      delay,
      catchError: () => cold('--x|'),
    });
    expectObservable(of('-#', 'b|').pipe(stage)).toBe(`${delay ? '-' : ''}-b-x|`);
  })(),
);

it(
  "keeps the places of each key's serial queue apart",
  marbles(({ cold, expectObservable }) => {
    const queues = { a: new SerialQueue(), b: new SerialQueue() };
    const result = of(['a', '#'] as const, ['a', '-(1|)'] as const, ['b', '--(2|)'] as const).pipe(
      dispatchMap(
        ([key]) => queues[key],
        ([, marble]) => cold(marble),
        { catchError: () => cold('----(x|)') },
      ),
    );
    expectObservable(result).toBe('--2-(x1|)');
  }),
);

it(
  'errors if catchError does',
  marbles(({ cold, expectObservable }) => {
    const catchError = () => throwError(() => 'again');
    expectObservable(of(1).pipe(dispatchMap(new SerialQueue(), () => cold('-#'), { catchError }))).toBe(
      '-#',
      {},
      'again',
    );
  }),
);

it(
  'unsubscribes from what catchError returned',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const fallback = cold('-');
    expectObservable(
      of(1).pipe(dispatchMap(new SerialQueue(), () => cold('-#'), { catchError: () => fallback })),
      '---!',
    ).toBe('-');
    expectSubscriptions(fallback.subscriptions).toBe('-^-!');
  }),
);

it(
  'does not catch a cancellation',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue({ label: 'q' });
    const result = of(1, 2).pipe(dispatchMap(queue, () => cold('-'), { catchError: () => of('x') }));
    timer(2).subscribe(() => queue.cancelAll());

    expectObservable(result).toBe('--#', {}, new AbortError('Queue "q": a task was cancelled.'));
  }),
);

it(
  'is switchMap with a key that replaces',
  marbles(({ cold, expectObservable }) => {
    const result = cold('a-b|').pipe(
      dispatchMap(new SerialQueue(), (name) => cold(`---${name}|`), { key: 1, onDuplicate: 'replace' }),
    );
    expectObservable(result).toBe('-----b|');
  }),
);
