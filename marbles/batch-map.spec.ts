import { EMPTY, map, merge, of, throwError, timer, type Observable } from 'rxjs';
import { AbortError, ConcurrentQueue, QueueClosedError, Quota, SerialQueue } from 'rx-dispatch';
import { batchMap, pullFrom, runOn, type BatchMapOptions } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { closer } from './support/closer.js';
import { mapsEachValue } from './support/contracts.js';
import { pictured } from './support/picture.js';
import { watched } from './support/sources.js';
import { when } from './support/timeline.js';

mapsEachValue((project) => batchMap(new SerialQueue(), project));

/** Work that takes so many frames, and gives the batch's values as one string. */
const joinAfter =
  <T>(frames: number) =>
  (values: T[]) =>
    timer(frames).pipe(map(() => values.join('')));
const tokens = (limit: number) => new Quota({ limit, per: 10, unit: 'tokens' });
const oneTokenEach = (values: unknown[]) => ({ tokens: values.length });
/** Marble values, from the strings that a, b, c and so on stand for. */
const named = (...batches: string[]) =>
  Object.fromEntries(batches.map((each, index) => ['abcdefg'[index], each]));

it(
  'fills a batch until its task starts',
  pictured('batch-map', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const source = show('source', cold('abcd-e|'));
    const tasks = { a: cold('---1|'), bcd: cold('---3|'), e: cold('---1|') };
    const shown = Object.fromEntries(
      Object.entries(tasks).map(([name, task]) => [name, show([...name].join(', '), task)]),
    );
    const result = source.pipe(batchMap(new SerialQueue(), (values) => shown[values.join('')]!));

    expectObservable(show('one at a time', result)).toBe('---1---3---1|');
    expectSubscriptions(tasks.a.subscriptions).toBe('     ^---!');
    expectSubscriptions(tasks.bcd.subscriptions).toBe('   ----^---!');
    expectSubscriptions(tasks.e.subscriptions).toBe('     --------^---!');
  }),
);

it(
  'fills a batch while it waits for a quota',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue({ quotas: [new Quota({ limit: 1, per: 5 })] });
    const result = cold('abcd--e|').pipe(batchMap(queue, joinAfter(0)));
    expectObservable(result).toBe('a----b----(c|)', named('a', 'bcd', 'e'));
  }),
);

it(
  "keeps its first value's place in line",
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    const result = merge(
      cold('----|').pipe(runOn(queue)),
      cold('-a-b|').pipe(batchMap(queue, joinAfter(1))),
      cold('-z|').pipe(runOn(queue, { delay: 2 })),
    );
    expectObservable(result).toBe('-----az|', { a: 'ab', z: 'z' });
  }),
);

it.each<[string, BatchMapOptions<number>, string[]]>([
  ['at maxSize', { maxSize: 2 }, ['12', '39', '11']],
  [
    'before maxWeight is passed, and a heavier value goes alone',
    { maxWeight: 5, weigh: (n) => n },
    ['12', '3', '9', '11'],
  ],
  ['at exactly maxWeight', { maxWeight: 6, weigh: (n) => n }, ['123', '9', '11']],
])('closes a batch %s', (_, options, batches) =>
  marbles(({ expectObservable }) => {
    const result = of(1, 2, 3, 9, 1, 1).pipe(batchMap(new SerialQueue(), joinAfter(1), options));
    expectObservable(result).toBe(batches.length === 3 ? '-ab(c|)' : '-abc(d|)', named(...batches));
  })(),
);

it(
  'counts the batches, and hands each attempt an array of its own',
  marbles(({ expectObservable }) => {
    const project = (values: string[], index: number, { attempt }: { attempt: number }) =>
      attempt === 1 ? throwError(() => values.splice(0)) : of(index + values.join(''));
    const options = { maxSize: 2, retry: { delay: 1 } };
    const result = of('a', 'b', 'c').pipe(batchMap(new SerialQueue(), project, options));
    expectObservable(result).toBe('-a(b|)', named('0ab', '1c'));
  }),
);

describe('linger', () => {
  it.each<[string, string, string, string[]]>([
    ['waits from the first value', 'a-b---c------|', '----a-----b--|', ['ab', 'c']],
    ['ends when the batch is full', 'abc-d-----|', '--a-----b-|', ['abc', 'd']],
    ['ends with the source', 'a-b|', '---(a|)', ['ab']],
  ])('%s', (_, source, expected, batches) =>
    marbles(({ cold, expectObservable }) => {
      const result = cold(source).pipe(batchMap(new SerialQueue(), joinAfter(0), { linger: 4, maxSize: 3 }));
      expectObservable(result).toBe(expected, named(...batches));
    })(),
  );

  it(
    'leaves the batch open while it then waits for a slot',
    marbles(({ cold, expectObservable }) => {
      const result = cold('a--b---c|').pipe(batchMap(new SerialQueue(), joinAfter(8), { linger: 2 }));
      expectObservable(result).toBe('10ms a 7ms (b|)', named('a', 'bc'));
    }),
  );

  it(
    'leaves no timer and no task after unsubscribing',
    marbles(({ cold, expectObservable }) => {
      const result = cold('a').pipe(batchMap(new SerialQueue(), joinAfter(0), { linger: Infinity }));
      expectObservable(result, '---!').toBe('-');
    }),
  );
});

describe('by and ordered', () => {
  const isUpper = (letter: string) => letter < 'a';

  it(
    'gives a batch the values of one key only',
    marbles(({ expectObservable }) => {
      const result = of(...'aXbYc').pipe(
        batchMap(new SerialQueue(), joinAfter(1), { by: isUpper, maxSize: 2 }),
      );
      expectObservable(result).toBe('-ab(c|)', named('ab', 'XY', 'c'));
    }),
  );

  it(
    "lets each key's batch linger by itself",
    marbles(({ cold, expectObservable }) => {
      const result = cold('aXb-Y---|').pipe(
        batchMap(new SerialQueue(), joinAfter(0), { by: isUpper, linger: 4 }),
      );
      expectObservable(result).toBe('----ab--|', named('ab', 'XY'));
    }),
  );

  it.each([
    [undefined, '-----(abc|)', ['ab', 'XY', 'c']],
    [isUpper, '-a---(bc|)', ['XY', 'ab', 'c']],
  ])('emits in the order of the batches, within each key', (by, expected, batches) =>
    marbles(({ expectObservable }) => {
      const project = (values: string[], index: number) => joinAfter(index === 0 ? 5 : 1)(values);
      const result = of(...'abXYc').pipe(
        batchMap(new ConcurrentQueue(), project, { by, ordered: true, maxSize: 2 }),
      );
      expectObservable(result).toBe(expected, named(...batches));
    })(),
  );
});

it(
  'sends a lingering batch at once when its queue is closed',
  marbles(({ cold, expectObservable }) => {
    const target = new ConcurrentQueue();
    when(3, closer(target));
    const result = cold('ab------|').pipe(
      batchMap(new SerialQueue({ target }), joinAfter(1), { linger: 100 }),
    );
    expectObservable(result).toBe('----a---|', named('ab'));
  }),
);

describe('a cost that depends on the batch', () => {
  it(
    'is charged for the whole batch, which never outgrows the quota',
    marbles(({ expectObservable }) => {
      const queue = new ConcurrentQueue({ quotas: [tokens(3)] });
      const result = of(...'abcdefg').pipe(batchMap(queue, joinAfter(0), { cost: oneTokenEach }));
      expectObservable(result).toBe('a 9ms b 9ms (c|)', named('abc', 'def', 'g'));
    }),
  );

  it(
    'fails only a value that no quota could hold by itself',
    marbles(({ expectObservable }) => {
      const queue = new ConcurrentQueue({ quotas: [tokens(5)] });
      const result = of(1, 9, 2).pipe(
        batchMap(queue, joinAfter<number>(1), {
          cost: (values: number[]) => ({ tokens: values.reduce((a, b) => a + b) }),
          catchError: (error, values) => of(`${(error as Error).name} ${values}`),
        }),
      );
      expectObservable(result).toBe('a(bc|)', named('RangeError 9', '1', '2'));
    }),
  );

  it(
    'divides the batches that wait, in order, when the limit is lowered below their cost',
    marbles(({ expectObservable }) => {
      const quota = tokens(4);
      when(1, () => (quota.limit = 2));
      const queue = new SerialQueue({ quotas: [quota] });
      const result = of(...'abcdefghijkl').pipe(batchMap(queue, joinAfter(0), { cost: oneTokenEach }));
      expectObservable(result).toBe('a 9ms b 9ms c 9ms d 9ms (e|)', named('abcd', 'ef', 'gh', 'ij', 'kl'));
    }),
  );

  it(
    'leaves an earlier batch that still fits ahead of those halves',
    marbles(({ expectObservable }) => {
      const quota = tokens(4);
      when(1, () => (quota.limit = 2));
      const options = { cost: oneTokenEach, maxWeight: 8, weigh: (n: number) => n };
      const result = of(1, 1, 1, 1, 9, 2, 2, 2).pipe(
        batchMap(new SerialQueue({ quotas: [quota] }), joinAfter(0), options),
      );
      expectObservable(result).toBe('a 9ms b 9ms c 9ms (d|)', named('1111', '9', '22', '2'));
    }),
  );
});

describe('split', () => {
  /** Fails after a frame if the batch has an X. */
  const store = (values: string[]) =>
    joinAfter(1)(values).pipe(
      map((joined) => {
        if (joined.includes('X')) throw 'error';
        return joined;
      }),
    );
  const catchError = (_: unknown, values: string[]): Observable<string> => of(`!${values.join('')}`);
  const split = (error: unknown) => error === 'error';

  it(
    'halves a batch until the bad value fails alone, ahead of the later batches',
    marbles(({ expectObservable }) => {
      const result = of(...'aXcdefgh').pipe(
        batchMap(new SerialQueue(), store, { maxSize: 4, split, catchError }),
      );
      // aXcd, aX, a, X, cd, efgh
      expectObservable(result).toBe('---abc(d|)', named('a', '!X', 'cd', 'efgh'));
    }),
  );

  it(
    'runs the halves at once, and each with its own cost',
    marbles(({ expectObservable }) => {
      const queue = new ConcurrentQueue({ quotas: [tokens(4)] });
      const result = of(...'aX').pipe(batchMap(queue, store, { split, catchError, cost: oneTokenEach }));
      expectObservable(result).toBe('--(ab|)', named('a', '!X'));
    }),
  );

  it(
    'comes only after the retries',
    marbles(({ expectObservable }) => {
      const options = { split, catchError, retry: { count: 1, delay: 2 } };
      const result = of(...'aX').pipe(batchMap(new SerialQueue(), store, options));
      expectObservable(result).toBe('-----a---(b|)', named('a', '!X'));
    }),
  );

  it(
    'fails the whole batch if it says no',
    marbles(({ expectObservable }) => {
      const result = of(...'aX').pipe(batchMap(new SerialQueue(), store, { split: () => false, catchError }));
      expectObservable(result).toBe('-(a|)', named('!aX'));
    }),
  );

  it(
    'errors the stream with the bad value, if nothing catches that',
    marbles(({ expectObservable }) => {
      expectObservable(of(...'aX').pipe(batchMap(new SerialQueue(), store, { split }))).toBe('--a#');
    }),
  );

  it.each<[string, () => unknown, string]>([
    ['throws', () => JSON.parse('') as unknown, 'SyntaxError'],
    ['is async', async () => true, 'TypeError'],
  ])('fails the whole batch if it %s', (_, split, name) =>
    marbles(({ expectObservable }) => {
      const catchError = (error: unknown, values: string[]) => of((error as Error).name + values.join(''));
      const result = of(...'aX').pipe(
        batchMap(new SerialQueue(), store, { split: split as never, catchError }),
      );
      expectObservable(result).toBe('-(a|)', named(`${name}aX`));
    })(),
  );

  it(
    'is not asked about a batch that has never run',
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      const result = of(...'ab').pipe(batchMap(queue, store, { maxWait: 2, split: () => true, catchError }));
      expectObservable(merge(cold('-----|').pipe(runOn(queue)), result)).toBe('--a--|', named('!ab'));
    }),
  );

  it(
    'goes on after close(), which has accepted the values',
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      const result = cold('(abX)c').pipe(batchMap(queue, store, { split }));
      when(1, closer(queue));
      expectObservable(result).toBe('--a#', named('ab'));
    }),
  );
});

describe('a value that cannot be weighed', () => {
  it.each<[string, (n: number) => number, string]>([
    ['weigh throws', () => JSON.parse('') as number, 'Unexpected end of JSON input'],
    ['weigh gives NaN', () => NaN, 'batchMap: "weigh(value)" must be a number from 0 up, but is NaN.'],
    ['weigh gives nothing', () => undefined as never, 'must be a number from 0 up, but is undefined.'],
  ])('fails alone, in its place, if %s', (_, bad, message) =>
    marbles(({ expectObservable }) => {
      const result = of(1, 2, 3).pipe(
        batchMap(new SerialQueue(), joinAfter<number>(5), {
          maxWeight: 10,
          weigh: (n) => (n === 2 ? bad(n) : n),
          catchError: (error, values) => of([(error as Error).message, values]),
        }),
      );
      expectObservable(result).toBe('-----(1b)-(3|)', {
        b: [expect.stringContaining(message), [2]],
        1: '1',
        3: '3',
      });
    })(),
  );

  it(
    'errors the stream after the values before it, if nothing catches that',
    marbles(({ expectObservable }) => {
      const options = { maxWeight: 10, linger: 100, weigh: (n: number) => (n === 3 ? NaN : n) };
      const result = of(1, 2, 3, 4).pipe(batchMap(new SerialQueue(), joinAfter(1), options));
      expectObservable(result).toBe('-(a#)', named('12'), expect.any(RangeError));
    }),
  );
});

it(
  'takes no value into a waiting batch after close()',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    when(2, closer(queue));
    const result = cold('ab-c').pipe(batchMap(queue, joinAfter(5)));
    expectObservable(result).toBe('-----a----(b#)', named('a', 'b'), expect.any(QueueClosedError));
  }),
);

it(
  'lets the running batch finish after cancelAll({ running: false })',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    when(3, () => queue.cancelAll({ running: false }));
    const result = cold('abc').pipe(batchMap(queue, joinAfter(5), { catchError: () => EMPTY }));
    expectObservable(result).toBe('-----(a#)', named('a'), expect.any(AbortError));
  }),
);

it(
  'is a stage in which a batch counts as one, and gets full batches from pullFrom',
  marbles(({ expectObservable }) => {
    const { pulls, iterable } = watched('abcdefgh');
    const queue = new ConcurrentQueue({ quotas: [new Quota({ limit: 1, per: 10 })] });
    const result = pullFrom(iterable, { buffer: 1 }).pipe(batchMap(queue, joinAfter(0), { maxSize: 2 }));
    expectObservable(pulls).toBe('(abcdef) 2ms (gh) 6ms |');
    expectObservable(result).toBe('a 9ms b 9ms c 9ms (d|)', named('ab', 'cd', 'ef', 'gh'));
  }),
);
