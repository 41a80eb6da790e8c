// A `for await` loop runs on promises, which know no virtual time. So these specs play the loop by calling its iterator,
// and test/operators/iterate.test.ts has real loops.
import { timer } from 'rxjs';
import { iterate, pullFrom } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { expect, it } from 'vitest';
import { pictured } from './support/picture.js';
import { watched } from './support/sources.js';

it('subscribes when the loop begins, and unsubscribes when the loop is left', async () => {
  const taken: Promise<IteratorResult<string>>[] = [];
  marbles(({ cold, expectSubscriptions }) => {
    const source = cold('-ab-c-d|');
    const iterator = iterate(source)[Symbol.asyncIterator]();
    cold('--t--t-x').subscribe((step) => taken.push(step === 't' ? iterator.next() : iterator.return!()));
    expectSubscriptions(source.subscriptions).toBe('--^----!');
  })();
  expect((await Promise.all(taken)).map(({ value }) => value)).toEqual(['a', 'b', undefined]);
});

it(
  'subscribes once for each loop',
  marbles(({ cold, expectSubscriptions }) => {
    const source = cold('-a|');
    const values = iterate(source);
    cold('t---t').subscribe(() => void values[Symbol.asyncIterator]().next());
    expectSubscriptions(source.subscriptions).toBe(['^-!', '----^-!']);
  }),
);

it('is a stage, so pullFrom reads as fast as the loop takes', async () => {
  const taken: Promise<IteratorResult<string>>[] = [];
  await pictured('iterate', ({ cold, show, expectObservable }) => {
    const { pulls, iterable } = watched('abcde');
    const iterator = iterate(show('pulled', pullFrom(iterable, { buffer: 2 })))[Symbol.asyncIterator]();
    expectObservable(pulls).toBe('(abc)d--e--|');
    timer(0).subscribe(() =>
      show('the loop takes', cold('a----b--c--d--e|')).subscribe(() => taken.push(iterator.next())),
    );
  })();
  expect((await Promise.all(taken)).map(({ value }) => value)).toEqual([...'abcde']);
});
