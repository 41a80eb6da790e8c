import { AbortError, DispatchGroup } from 'rx-dispatch';
import { inGroup } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mirrorsItsSource } from './support/contracts.js';
import { pictured } from './support/picture.js';

mirrorsItsSource(() => inGroup(new DispatchGroup()));

it(
  'errors when the group is cancelled',
  pictured('in-group', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const group = new DispatchGroup();
    const source = cold('--a---b|');
    const result = show('source', source).pipe(inGroup(group));
    show('group.cancel()', cold('----x|')).subscribe(() => group.cancel());

    expectObservable(show('result', result)).toBe(
      '--a-#',
      undefined,
      new AbortError('inGroup: the group was cancelled.'),
    );
    expectSubscriptions(source.subscriptions).toBe('^---!');
  }),
);

it(
  'counts from subscription to teardown, and an error as a failure',
  marbles(({ cold, expectObservable }) => {
    const group = new DispatchGroup();
    expectObservable(group.progress$, '^------!').toBe('abc-de', {
      a: { total: 0, done: 0, failed: 0 },
      b: { total: 1, done: 0, failed: 0 },
      c: { total: 2, done: 0, failed: 0 },
      d: { total: 2, done: 1, failed: 1 },
      e: { total: 2, done: 2, failed: 1 },
    });
    expectObservable(cold('---#').pipe(inGroup(group)), '-^').toBe('----#');
    expectObservable(cold('-').pipe(inGroup(group)), '--^--!').toBe('-');
  }),
);

it(
  'cancels the others at the first failure with failFast',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const group = new DispatchGroup({ failFast: true });
    const other = cold('-');
    const error = new AbortError('DispatchGroup: cancelled, because another member failed.');

    expectObservable(cold('--#').pipe(inGroup(group))).toBe('--#');
    expectObservable(other.pipe(inGroup(group))).toBe('      --#', {}, error);
    expectSubscriptions(other.subscriptions).toBe('          ^-!');
  }),
);
