import { concat, EMPTY, finalize, NEVER, Observable, of, range, Subject, throwError } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchMap, iterate, pullFrom } from 'rx-dispatch/operators';
import { expect, it, vi } from 'vitest';
import { expectClean, settle, thrower } from '../support/helpers.js';

async function all<T>(values: AsyncIterable<T>, into: T[] = []) {
  for await (const value of values) into.push(value);
  return into;
}

it('gives every value, undefined and promises too, as it is', async () => {
  const promise = Promise.resolve(1);
  const [first, second] = await all(iterate(of(undefined, promise)));
  expect(first).toBeUndefined();
  expect(second).toBe(promise);
  expect(await all(iterate(EMPTY))).toEqual([]);
  expect(await all(iterate(range(0, 200_000)))).toHaveLength(200_000);
});

it.each(['failed', undefined])('throws the error %s after the values before it, once', async (error) => {
  const iterator = iterate(
    concat(
      of(1, 2),
      throwError(() => error),
    ),
  )[Symbol.asyncIterator]();
  expect([await iterator.next(), await iterator.next()].map(({ value }) => value)).toEqual([1, 2]);
  await expect(iterator.next()).rejects.toBe(error);
  expect(await iterator.next()).toEqual({ done: true, value: undefined });
});

it('answers calls of next that wait, in order', async () => {
  const source = new Subject<number>();
  const iterator = iterate(source)[Symbol.asyncIterator]();
  const answers = Promise.allSettled([iterator.next(), iterator.next(), iterator.next()]);
  source.next(1);
  source.error('failed');
  expect(await answers).toMatchObject([
    { value: { value: 1 } },
    { reason: 'failed' },
    { value: { done: true } },
  ]);
});

it('cancels the tasks when the loop is left', async () => {
  const queue = new SerialQueue();
  const tornDown = vi.fn();
  const results = of(1, 2, 3).pipe(dispatchMap(queue, (n) => concat(of(n), NEVER).pipe(finalize(tornDown))));
  for await (const result of iterate(results)) if (result === 1) break;
  expect(tornDown).toHaveBeenCalledOnce();
  await expectClean(queue);
});

it('ends a call of next that waits when the iterator is closed, and never subscribes after that', async () => {
  const waiting = iterate(NEVER)[Symbol.asyncIterator]();
  const answer = waiting.next();
  await waiting.return!();
  expect((await answer).done).toBe(true);

  const subscribe = vi.fn();
  const unused = iterate(new Observable(subscribe))[Symbol.asyncIterator]();
  await unused.return!();
  expect((await unused.next()).done).toBe(true);
  expect(subscribe).not.toHaveBeenCalled();
});

it('throws from the loop what a teardown throws', async () => {
  const source = new Observable<number>((subscriber) => (subscriber.next(1), thrower(new Error('teardown'))));
  const loop = async () => {
    for await (const _ of iterate(source)) break;
  };
  await expect(loop()).rejects.toThrow('teardown');
});

it('passes backpressure on to a pullFrom that reads it', async () => {
  let read = 0;
  function* numbers() {
    for (;;) yield read++;
  }
  const subscription = pullFrom(iterate(pullFrom(numbers())))
    .pipe(dispatchMap(new SerialQueue(), () => NEVER))
    .subscribe();
  await settle();
  expect(read).toBe(1 + 17 + 16);
  subscription.unsubscribe();
});

it('answers 200,000 calls of next that wait', async () => {
  const source = new Subject<number>();
  const iterator = iterate(source)[Symbol.asyncIterator]();
  const answers = Array.from({ length: 200_000 }, () => iterator.next());
  range(0, 200_000).subscribe(source);
  expect(await answers.at(-1)).toEqual({ done: false, value: 199_999 });
});
