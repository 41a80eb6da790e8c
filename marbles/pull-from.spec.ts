import { concat, ignoreElements, map, merge, of, share, switchMap, takeUntil, throwError, timer } from 'rxjs';
import { ConcurrentQueue, Quota, SerialQueue } from 'rx-dispatch';
import { chain, dispatchMap, latestMap, orderedMap, pullFrom, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { pictured } from './support/picture.js';
import { watched } from './support/sources.js';

const buffer = 1;

it(
  'reads only while the stage has room',
  pictured('pull-from', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const task = cold('---x|');
    const pulled = show('pulled', pullFrom('abcde', { buffer }));
    const result = pulled.pipe(dispatchMap(new SerialQueue(), () => task));

    expectObservable(show('one at a time', result)).toBe('---x---x---x---x---x|');
    expectSubscriptions(task.subscriptions).toBe(
      ['', '4ms ', '8ms ', '12ms ', '16ms '].map((start) => `${start}^---!`),
    );
  }),
);

it.each([
  ['dispatchMap', dispatchMap],
  ['orderedMap', orderedMap],
  ['chain', ((queue, step) => chain(queue as SerialQueue, [step as () => never])) as typeof dispatchMap],
])('waits for %s', (_, stage) =>
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcde');
    const result = pullFrom(iterable, { buffer }).pipe(stage(new SerialQueue(), () => cold('------(x|)')));
    expectObservable(pulls).toBe(' (abc)-d-----e-----|');
    expectObservable(result).toBe('------x-----x-----x-----x-----(x|)');
  })(),
);

it(
  'waits for latestMap, which holds a value for each key',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    const stage = latestMap(new SerialQueue(), () => cold('------|'), { by: (item) => item });
    expectObservable(pulls).toBe('(abc)-d-----|');
    expectObservable(pullFrom(iterable, { buffer }).pipe(stage)).toBe('24ms |');
  }),
);

it(
  'goes at the speed of the slowest stage',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcdefg');
    const result = pullFrom(iterable, { buffer }).pipe(
      dispatchMap(new SerialQueue(), (item) => of(item)),
      dispatchMap(new SerialQueue(), () => cold('10ms |')),
    );
    expectObservable(pulls).toBe('(abc) 5ms d 9ms e 9ms f 9ms g 9ms |');
    expectObservable(result).toBe('70ms |');
  }),
);

it(
  'counts the results that wait for their order',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcdef');
    const project = (item: string) => (item === 'a' ? cold('--------(a|)') : of(item));
    const result = pullFrom(iterable, { buffer }).pipe(orderedMap(new ConcurrentQueue(), project));
    expectObservable(pulls).toBe(' (abc)---(def|)');
    expectObservable(result).toBe('--------(abcdef|)');
  }),
);

it(
  'counts a task that waits to retry as one that waits',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcdefgh');
    const queue = new ConcurrentQueue({ concurrency: 1 });
    const stage = dispatchMap(queue, () => cold('-#'), { retry: { count: 1, delay: 100 } });
    expectObservable(pulls).toBe('(abc) 45ms |');
    expectObservable(pullFrom(iterable, { buffer }).pipe(stage), '50ms !').toBe('-');
  }),
);

it(
  'counts a running task once, however many values share it',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcdefgh');
    const stage = dispatchMap(new ConcurrentQueue(), () => cold('-'), { key: 'same' });
    expectObservable(pulls).toBe('(abc)-|');
    expectObservable(pullFrom(iterable, { buffer }).pipe(stage), '------!').toBe('-');
  }),
);

it.each([
  ['values', 'ab', '(ab|)'],
  ['empty', '', '|'],
])('is from, with no stage: %s', (_, items, expected) =>
  marbles(({ expectObservable }) => {
    expectObservable(pullFrom(items)).toBe(expected);
    expectObservable(pullFrom(items), '--^').toBe(`--${expected}`);
  })(),
);

it(
  "errors with the iterator's error",
  marbles(({ expectObservable }) => {
    function* items() {
      yield 'a';
      throw 'error';
    }
    expectObservable(pullFrom(items())).toBe('(a#)');
  }),
);

it(
  'closes the iterator on teardown',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const { pulls, iterable } = watched('abcde');
    const task = cold('-');
    const result = pullFrom(iterable, { buffer }).pipe(dispatchMap(new SerialQueue(), () => task));
    expectObservable(pulls).toBe('                (abc)-|');
    expectObservable(result, '                    ------!').toBe('-');
    expectSubscriptions(task.subscriptions).toBe('^-----!');
  }),
);

it(
  'lets every item that it has emitted through to the end, after takeUntil',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcdefgh');
    const result = pullFrom(iterable, { buffer }).pipe(
      takeUntil(timer(7)),
      dispatchMap(new SerialQueue(), (item) => cold(`-----${item}|`)),
      dispatchMap(new SerialQueue(), (item) => cold(`-${item}|`)),
    );
    expectObservable(pulls).toBe(' (abc)-d|');
    expectObservable(result).toBe('------a-----b-----c-----d|');
  }),
);

it(
  'stops reading at until, and lets every item through to the end',
  pictured('pull-from-until', ({ cold, show, expectObservable }) => {
    const until = show('until', cold('------x'));
    const result = show('pulled', pullFrom('abcdefgh', { buffer, until })).pipe(
      dispatchMap(new SerialQueue(), (item) => cold(`---${item}|`)),
    );
    expectObservable(show('one at a time', result)).toBe('---a---b---c---d|');
  }),
);

it.each([
  ['has emitted already', 'x', '|'],
  ['fails, after the items that were read', '--#', '---a---b---c#'],
  ['completes with no value, which is no stop', '-|', '---a---b---c---d|'],
])('ends with an until that %s', (_, until, expected) =>
  marbles(({ cold, expectObservable }) => {
    const result = pullFrom('abcd', { buffer, until: until === 'x' ? of(0) : cold(until) }).pipe(
      dispatchMap(new SerialQueue(), (item) => cold(`---${item}|`)),
    );
    expectObservable(result).toBe(expected);
  })(),
);

it(
  'gives every item to all who subscribe to a share() in one tick, at the pace of the slower',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcde');
    const shared = pullFrom(iterable, { buffer }).pipe(share());
    expectObservable(pulls).toBe('(abc)-d-----e-----|');
    expectObservable(shared.pipe(dispatchMap(new SerialQueue(), (item) => of(item)))).toBe(
      '(abc)-d-----e-----|',
    );
    expectObservable(shared.pipe(dispatchMap(new SerialQueue(), (item) => cold(`------(${item}|)`)))).toBe(
      '------a-----b-----c-----d-----(e|)',
    );
  }),
);

it(
  "lets the items before a map's error through, as before the iterator's",
  marbles(({ cold, expectObservable }) => {
    const parse = (item: string) => {
      if (item === 'c') throw 'error';
      return item;
    };
    const result = pullFrom('abcd').pipe(
      map(parse),
      dispatchMap(new SerialQueue(), (item) => cold(`--(${item}|)`)),
    );
    expectObservable(result).toBe('--a-(b#)');
  }),
);

it(
  'finds the stages when it is subscribed to late',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    const result = timer(2).pipe(
      switchMap(() => pullFrom(iterable, { buffer })),
      dispatchMap(new SerialQueue(), () => cold('------|')),
    );
    expectObservable(pulls).toBe('--(abc)-d-----|');
    expectObservable(result).toBe('26ms |');
  }),
);

it(
  'takes turns with another pullFrom before the same stage',
  marbles(({ cold, expectObservable }) => {
    const result = merge(pullFrom('abcd', { buffer }), pullFrom('wxyz', { buffer })).pipe(
      dispatchMap(new SerialQueue(), (item) => cold(`${item}|`)),
    );
    expectObservable(result).toBe('abcwdxyz|');
  }),
);

it(
  "does not wait for a stage inside that stage's own project",
  marbles(({ expectObservable }) => {
    const result = of('abc', 'de', 'f', 'g').pipe(
      dispatchMap(new SerialQueue(), (items) => pullFrom(items, { buffer })),
    );
    expectObservable(result).toBe('(abcdefg|)');
  }),
);

it(
  "does not wait for a stage inside that stage's own catchError",
  marbles(({ cold, expectObservable }) => {
    const catchError = (_: unknown, items: string) => pullFrom(items, { buffer });
    const result = of('abc', 'de').pipe(dispatchMap(new SerialQueue(), () => cold('-----#'), { catchError }));
    expectObservable(result).toBe('-----(abc)(de|)');
  }),
);

it.each<[string, (items: ReturnType<typeof pullFrom<string>>) => typeof items]>([
  ['a project', (items) => of(0).pipe(dispatchMap(new SerialQueue(), () => items))],
  [
    'a task with a signal',
    (items) => items.pipe(runOn(new SerialQueue(), { signal: new AbortController().signal })),
  ],
  [
    'a catchError',
    (items) =>
      of(0).pipe(
        dispatchMap(new SerialQueue(), () => throwError(() => 'error'), { catchError: () => items }),
      ),
  ],
])('waits for the later stages from inside %s', (_, inside) =>
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    const result = inside(pullFrom(iterable, { buffer })).pipe(
      dispatchMap(new SerialQueue(), () => cold('------|')),
    );
    expectObservable(pulls).toBe('(abc)-d-----|');
    expectObservable(result).toBe('24ms |');
  })(),
);

it(
  'reads on from inside a task, if a later stage waits for the slot of that very task',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    const result = pullFrom('abcd', { buffer }).pipe(
      runOn(queue),
      dispatchMap(queue, (item) => cold(`${item}|`)),
    );
    expectObservable(result).toBe('abcd|');
  }),
);

it(
  'still waits from inside a task for a later stage that shares a target with free slots',
  marbles(({ cold, expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    const target = new ConcurrentQueue({ concurrency: 2 });
    const result = pullFrom(iterable, { buffer }).pipe(
      runOn(new SerialQueue({ target })),
      dispatchMap(new SerialQueue({ target }), () => cold('------|')),
    );
    expectObservable(pulls).toBe('(abc)-d-----|');
    expectObservable(result).toBe('24ms |');
  }),
);

it(
  'waits for a throttled stage in the same task, whatever target they share',
  marbles(({ expectObservable }) => {
    const { pulls, iterable } = watched('abcd');
    const target = new ConcurrentQueue();
    const throttled = new SerialQueue({ target, quotas: [new Quota({ limit: 1, per: 6 })] });
    const result = pullFrom(iterable, { buffer }).pipe(
      dispatchMap(throttled, () => []),
      runOn(new SerialQueue({ target })),
    );
    expectObservable(pulls).toBe('(ab)--c-----d-----|');
    expectObservable(result).toBe('18ms |');
  }),
);

it(
  'reads on from inside two tasks whose later stages each wait for the slot of the other',
  marbles(({ cold, expectObservable }) => {
    const [one, other] = [new SerialQueue(), new SerialQueue()];
    const copy = (from: SerialQueue, to: SerialQueue) =>
      concat(timer(1).pipe(ignoreElements()), pullFrom('abcd', { buffer })).pipe(
        runOn(from),
        dispatchMap(to, () => cold('-|')),
      );
    expectObservable(merge(copy(one, other), copy(other, one))).toBe('-------|');
  }),
);
