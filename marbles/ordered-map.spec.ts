import { of } from 'rxjs';
import { ConcurrentQueue } from 'rx-dispatch';
import { orderedMap } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mapsEachValue } from './support/contracts.js';
import { pictured } from './support/picture.js';

mapsEachValue((project) => orderedMap(new ConcurrentQueue(), project));

it(
  'runs at once, and emits in source order',
  pictured('ordered-map', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const source = show('source', cold<'a' | 'b' | 'c'>('abc|'));
    const b = cold('-B|');
    const tasks = { a: show('a', cold('---A-|')), b: show('b', b), c: show('c', cold('-----C|')) };

    expectObservable(
      show('result', source.pipe(orderedMap(new ConcurrentQueue(), (name) => tasks[name]))),
    ).toBe('---A-B-C|');
    expectSubscriptions(b.subscriptions).toBe('-^-!');
  }),
);

it(
  'orders the results within each key of by',
  pictured('ordered-map-by', ({ cold, show, expectObservable }) => {
    const source = show('source', cold<'a' | 'b' | 'x'>('abx|'));
    const tasks = { a: show('a', cold('-----A|')), b: show('b', cold('-B|')), x: show('x', cold('-X|')) };
    const result = source.pipe(
      orderedMap(new ConcurrentQueue(), (name) => tasks[name], { by: (name) => name === 'x' }),
    );
    expectObservable(show('result', result)).toBe('---X-A(B|)');
  }),
);

it(
  'errors after the earlier results of every key, and cancels the later tasks of every key',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const tasks = { a: cold('----(a|)'), X: cold('--#'), b: cold('-(b|)'), c: cold('-') };
    const result = of(...(['a', 'X', 'b', 'c'] as const)).pipe(
      orderedMap(new ConcurrentQueue(), (name) => tasks[name], { by: (name) => name === 'X' }),
    );
    expectObservable(result).toBe('             ----(a#)');
    expectSubscriptions(tasks.c.subscriptions).toBe('^-!');
  }),
);

it(
  'cancels later tasks at a failure, and errors after the earlier results',
  marbles(({ cold, hot, expectObservable, expectSubscriptions }) => {
    const tasks = { a: cold('-----a|'), b: cold('b-#'), c: cold('c-----|') };
    const source = hot<'a' | 'b' | 'c'>('abc-a');

    expectObservable(source.pipe(orderedMap(new ConcurrentQueue(), (name) => tasks[name]))).toBe(
      '-----a(b#)',
    );
    expectSubscriptions(source.subscriptions).toBe(' ^--!');
    expectSubscriptions(tasks.c.subscriptions).toBe('--^!');
  }),
);

it(
  'gives the error of the earliest value, not the first to happen',
  marbles(({ cold, expectObservable }) => {
    const tasks = of(cold('---#', {}, 'first'), cold('-#', {}, 'second'));
    expectObservable(tasks.pipe(orderedMap(new ConcurrentQueue(), (task) => task))).toBe('---#', {}, 'first');
  }),
);

it(
  "puts what catchError returns in the failed task's place",
  marbles(({ cold, expectObservable }) => {
    const result = of('--a|', '#', 'c|').pipe(
      orderedMap(new ConcurrentQueue(), (marble) => cold(marble), { catchError: () => of('x') }),
    );
    expectObservable(result).toBe('--a(xc|)');
  }),
);

it(
  'errors in its turn if the function that picks the queue throws',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const pick = (name: string) => {
      if (name === 'b') throw 'error';
      return queue;
    };
    expectObservable(of('a', 'b', 'c').pipe(orderedMap(pick, (name) => cold(`--${name}|`)))).toBe('--a#');
  }),
);
