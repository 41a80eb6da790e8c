import { map, merge, of, Subject, take, tap, timer } from 'rxjs';
import { ConcurrentQueue, QueueClosedError, SerialQueue } from 'rx-dispatch';
import { dispatchMap, pullFrom, receiveOn, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { mirrorsItsSource } from './support/contracts.js';
import { pictured } from './support/picture.js';

mirrorsItsSource(() => receiveOn(new SerialQueue()));

/** A queue that starts one task in each `per` frames, which shows how many tasks there are. */
const oneIn = (per: number) => new SerialQueue({ rateLimit: { limit: 1, per } });

it(
  'hands on what has waited when the queue is free',
  pictured('receive-on', ({ cold, show, expectObservable }) => {
    const queue = new SerialQueue();
    const other = cold(' ----|');
    const source = cold('-ab------c|');
    const expected = '   ----(ab)-c|';

    expectObservable(show('another task', other).pipe(runOn(queue))).toBe('----|');
    expectObservable(show('receiveOn', show('source', source).pipe(receiveOn(queue)))).toBe(expected);
  }),
);

it(
  'has one task for all values that wait',
  marbles(({ cold, expectObservable }) => {
    const source = cold('abcd---e--f-|');
    const expected = '   a-----(bcd)-(ef|)';
    expectObservable(source.pipe(receiveOn(oneIn(6)))).toBe(expected);
  }),
);

it(
  'hands on an error after the values before it',
  marbles(({ cold, expectObservable }) => {
    expectObservable(cold('abc#').pipe(receiveOn(oneIn(6)))).toBe('a-----(bc#)');
  }),
);

it(
  'waits for the queue to complete, as observeOn does',
  marbles(({ cold, expectObservable }) => {
    expectObservable(cold('a|').pipe(receiveOn(oneIn(4)))).toBe('a---|');
  }),
);

it(
  'takes its task back at an unsubscription',
  marbles(({ cold, expectObservable, flush }) => {
    const queue = new SerialQueue({ suspended: true });
    expectObservable(cold('ab').pipe(receiveOn(queue)), '---!').toBe('');
    timer(2).subscribe(() => expect(queue.waiting).toBe(1));
    flush();
    expect(queue.waiting).toBe(0);
    queue.resume();
  }),
);

it(
  'stops in the middle of a task when the subscriber leaves',
  marbles(({ flush }) => {
    const seen: number[] = [];
    of(1, 2, 3)
      .pipe(
        receiveOn(new SerialQueue()),
        tap((value) => seen.push(value)),
        take(2),
      )
      .subscribe();
    flush();
    expect(seen).toEqual([1, 2]);
  }),
);

it(
  'stops in the middle of a task when a target is suspended',
  marbles(({ expectObservable }) => {
    const target = new ConcurrentQueue();
    const pause = (value: string) => value === 'a' && target.suspend();
    timer(3).subscribe(() => target.resume());
    expectObservable(of('a', 'b').pipe(receiveOn(new SerialQueue({ target })), tap(pause))).toBe('a--(b|)');
  }),
);

it(
  'leaves a value that its own subscriber feeds back to the next task',
  marbles(({ expectObservable }) => {
    const source = new Subject<number>();
    const feedBack = tap((value: number) => source.next(value + 1));
    expectObservable(merge(source, of(0)).pipe(receiveOn(oneIn(2)), feedBack, map(String), take(3))).toBe(
      '0-1-(2|)',
    );
  }),
);

it(
  'runs alone through a barrier view',
  marbles(({ cold, expectObservable }) => {
    const store = new ConcurrentQueue();
    expectObservable(cold('---|').pipe(runOn(store))).toBe('---|');
    expectObservable(cold('-a---|').pipe(receiveOn(store.barrier))).toBe('---a-|');
  }),
);

it(
  'is never dropped',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue({ suspended: true, backlog: { limit: 0 } });
    timer(2).subscribe(() => {
      queue.cancelAll();
      void queue.close();
      queue.resume();
    });
    expectObservable(cold('a---b|').pipe(receiveOn(queue))).toBe('--a-b|');
  }),
);

describe('as a stage', () => {
  it(
    'has pullFrom read no further than its buffer',
    marbles(({ expectObservable }) => {
      const read = new Subject<string>();
      const source = pullFrom('abcde'.split(''), { buffer: 2 }).pipe(tap((value) => read.next(value)));

      expectObservable(read).toBe('                     (abcd)-e');
      expectObservable(source.pipe(receiveOn(oneIn(7)))).toBe('(ab)---(cd)---(e|)');
    }),
  );

  it(
    "hands on what it holds when a later stage's queue is closed",
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const [fetch, store] = [new ConcurrentQueue(), new ConcurrentQueue({ label: 'store' })];
      const source = cold('ab-c---d|');
      const sourceSubs = ' ^---!';
      const expected = '   --a-------(bc#)';
      const result = source.pipe(
        dispatchMap(fetch, (value) => timer(2).pipe(map(() => value))),
        receiveOn(oneIn(8)),
        dispatchMap(store, (value) => of(value)),
      );
      timer(4).subscribe(() => void store.close());

      expectObservable(result).toBe(expected, undefined, expect.any(QueueClosedError));
      expectSubscriptions(source.subscriptions).toBe(sourceSubs);
    }),
  );

  it(
    "lets a later stage finish before an iterator's error",
    marbles(({ expectObservable }) => {
      function* failing() {
        yield* 'ab';
        throw 'error';
      }
      const slowly = dispatchMap(new SerialQueue(), (value: string) => timer(2).pipe(map(() => value)));
      expectObservable(pullFrom(failing).pipe(receiveOn(new SerialQueue()), slowly)).toBe('--a-(b#)');
    }),
  );
});
