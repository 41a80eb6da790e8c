import { map, of, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchFrom, dispatchMap } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { pictured } from './support/picture.js';
import { watched } from './support/sources.js';

it(
  'pulls one item ahead',
  pictured('dispatch-from', ({ cold, show, expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    expectObservable(show('pulled', pulls)).toBe('(ab)c---d---|');
    const result = dispatchFrom(new SerialQueue(), iterable, (item) => cold(`---${item.toUpperCase()}|`));
    expectObservable(show('one at a time', result)).toBe('---A---B---C---D|');
  }),
);

it.each([
  ['values', 'ab', '-x|', '-', '-x-x|', ['^-!', '--^-!']],
  ['error', 'ab', '-#', '-', '-#', ['^!']],
  ['empty', '', '-x|', '-', '|', []],
  ['never', 'ab', '-', '---!', '-', ['^--!']],
  ['unsubscription', 'abc', '-x|', '---!', '-x', ['^-!', '--^!']],
])('maps each item: %s', (_, items, marble, unsubscription, expected, subscriptions) =>
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const inner = cold(marble);
    expectObservable(
      dispatchFrom(new SerialQueue(), items, () => inner),
      unsubscription,
    ).toBe(expected);
    expectSubscriptions(inner.subscriptions).toBe(subscriptions);
  })(),
);

it(
  'can be subscribed to twice',
  marbles(({ cold, expectObservable }) => {
    const result = dispatchFrom(new SerialQueue(), ['a', 'b'], (item) => cold(item + '|'));
    expectObservable(result).toBe('        ab|');
    expectObservable(result, '----^').toBe('----ab|');
  }),
);

it(
  'closes the iterator on teardown',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    expectObservable(pulls).toBe('(ab)-|');
    expectObservable(
      dispatchFrom(new SerialQueue(), iterable, () => cold('-')),
      '-----!',
    ).toBe('-');
  }),
);

it(
  'stops pulling while the buffer behind a slow item is full',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcde');
    const project = (item: string) => (item === 'a' ? cold('------(a|)') : of(item));
    expectObservable(pulls).toBe('(abc)-(de|)');
    expectObservable(
      dispatchFrom(new ConcurrentQueue(), iterable, project, { ordered: true, buffer: 2 }),
    ).toBe('------(abcde|)');
  }),
);

it.each([false, true])("finishes what it has read before its iterator's error, if ordered is %s", (ordered) =>
  marbles(({ cold, expectObservable }) => {
    function* items() {
      yield 'a';
      throw 'error';
    }
    expectObservable(
      dispatchFrom(
        new SerialQueue(),
        items(),
        () => cold('--a|'),
        () => ({ ordered }),
      ),
    ).toBe('--a#');
  })(),
);

it(
  'waits for the stages after it',
  marbles(({ cold, expectObservable }) => {
    let read = 0;
    const endless = { [Symbol.iterator]: () => ({ next: () => ({ done: false, value: read++ }) }) };
    const result = dispatchFrom(new SerialQueue(), endless, (n) => of(n)).pipe(
      dispatchMap(new SerialQueue(), () => cold('-')),
    );
    expectObservable(result, '-----!').toBe('-');
    expectObservable(timer(4).pipe(map(() => read))).toBe('----(n|)', { n: 18 });
  }),
);
