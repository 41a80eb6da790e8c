import { EMPTY, merge, of } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { latestMap, runOn, type LatestMapOptions, type OptionsFor } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mapsEachValue } from './support/contracts.js';
import { pictured } from './support/picture.js';

mapsEachValue((project) => latestMap(new SerialQueue(), project));

it(
  'finishes the running task, then runs only the newest value',
  pictured('latest-map', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const source = show('source', cold<'a' | 'b' | 'c'>('a-b-c|'));
    const b = cold('----B|');
    const tasks = { a: show('a', cold('----A|')), b, c: show('c', cold('----C|')) };

    expectObservable(
      show('result', source.pipe(latestMap(new ConcurrentQueue(), (name) => tasks[name]))),
    ).toBe('----A----C|');
    expectSubscriptions(b.subscriptions).toBe([]);
  }),
);

it.each<[string, OptionsFor<string, LatestMapOptions<string>>]>([
  ['fixed', { merge: (a: string, b: string) => a + b }],
  ['made for each value', () => ({ merge: (a: string, b: string) => a + b })],
])('merges the values that have not started, with options that are %s', (_, options) =>
  marbles(({ cold, expectObservable }) => {
    const result = cold('abcd|').pipe(
      latestMap(new SerialQueue(), (text) => cold('----x|', { x: text }), options),
    );
    expectObservable(result).toBe('----a----x|', { a: 'a', x: 'bcd' });
  })(),
);

it.each<[string, OptionsFor<string, LatestMapOptions<string>>, string]>([
  ['keeps the place of the value that it replaces', {}, '-----bz|'],
  ['keeps that place with options for each value', (label) => ({ label }), '-----bz|'],
  ['takes a new place with another priority', (_, priority) => ({ priority }), '-----zb|'],
])('%s', (_, options, expected) =>
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    const result = merge(
      cold('-----|').pipe(runOn(queue)),
      cold('-a-b|').pipe(latestMap(queue, (name) => cold(name + '|'), options)),
      cold('z|').pipe(runOn(queue, { delay: 2 })),
    );
    expectObservable(result).toBe(expected);
  })(),
);

it(
  'is not overtaken by a later barrier',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const saves = cold('ab|').pipe(latestMap(queue, (name) => cold(`--${name}|`)));
    expectObservable(merge(saves, cold('w|').pipe(runOn(queue.barrier, { delay: 2 })))).toBe('--a--bw|');
  }),
);

it.each([
  ['a concurrent queue', () => new ConcurrentQueue()],
  ['a serial queue', () => new SerialQueue()],
])(
  'runs the newest value from before a barrier ahead of it, and the newest of all behind it: %s',
  (_, make) =>
    marbles(({ cold, expectObservable }) => {
      const queue = make();
      const values = cold('abc-de|');
      const expected = '   ------a------cw------e|';

      const results = values.pipe(latestMap(queue, (name) => cold(`------${name}|`)));
      const write = cold('w|').pipe(runOn(queue.barrier, { delay: 3 }));
      expectObservable(merge(results, write)).toBe(expected);
    })(),
);

it(
  'does not overlap the running task when a barrier and the value ahead of it are cancelled',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue();
    const values = cold('ab-c|');
    const expected = '   --------a--------c|';

    const results = values.pipe(
      latestMap(
        queue,
        (name) => cold(`--------${name}|`),
        (name) => ({ maxWait: name === 'b' ? 4 : undefined, catchError: () => EMPTY }),
      ),
    );
    expectObservable(cold('w|').pipe(runOn(queue.barrier, { delay: 2 })), '^---!').toBe('');
    expectObservable(results).toBe(expected);
  }),
);

it(
  'is not refused by a full backlog after a barrier',
  marbles(({ cold, expectObservable }) => {
    const queue = new ConcurrentQueue({ concurrency: 1, backlog: { limit: 2 } });
    const values = cold('ab-cd|');
    const expected = '   ------a------bw------d|';

    const results = values.pipe(latestMap(queue, (name) => cold(`------${name}|`)));
    const write = cold('w|').pipe(runOn(queue.barrier, { delay: 2 }));
    expectObservable(merge(results, write)).toBe(expected);
  }),
);

it(
  'runs the newest value though the running task has the same key',
  marbles(({ cold, expectObservable }) => {
    const values = cold('abc----d|');
    const expected = '   ----a----c----d|';

    const results = values.pipe(
      latestMap(new ConcurrentQueue(), (name) => cold(`----${name}|`), { key: 'note' }),
    );
    expectObservable(results).toBe(expected);
  }),
);

it(
  'keeps only the newest value of each of two streams of barriers',
  marbles(({ cold, expectObservable }) => {
    const { barrier } = new ConcurrentQueue();
    const first = cold(' a-b-c|');
    const second = cold('-x-y-z|');
    const expected = '   ------a------z------c|';

    const write = latestMap(barrier, (name: string) => cold(`------${name}|`));
    expectObservable(merge(first.pipe(write), second.pipe(write))).toBe(expected);
  }),
);

it(
  'keeps the pending value when the queue of a newer one cannot be found',
  marbles(({ cold, expectObservable }) => {
    const queue = new SerialQueue();
    const pick = (name: string) => (name === 'c' ? (undefined as never) : queue);
    const result = cold('abc|').pipe(
      latestMap(pick, (name) => cold(`---${name}|`), { catchError: () => of('x') }),
    );
    expectObservable(result).toBe('--xa---b|');
  }),
);

it(
  'runs the newest value after a failure that is caught',
  marbles(({ cold, expectObservable }) => {
    const result = cold('ab|').pipe(
      latestMap(new SerialQueue(), (name) => cold(name === 'a' ? '---#' : '-b|'), {
        catchError: () => of('x'),
      }),
    );
    expectObservable(result).toBe('---xb|');
  }),
);

it(
  'errors if merge throws',
  marbles(({ cold, expectObservable }) => {
    const merge = (): string => {
      throw 'error';
    };
    expectObservable(cold('abc|').pipe(latestMap(new SerialQueue(), () => cold('-'), { merge }))).toBe('--#');
  }),
);

it(
  'keeps a running and a pending value for each key of by',
  pictured('latest-map-by', ({ cold, show, expectObservable, expectSubscriptions }) => {
    // a, b and c are edits of one document, and x is an edit of another.
    const source = show('source', cold<'a' | 'b' | 'c' | 'x'>('abxc|'));
    const [b, c, x] = [cold('----B|'), cold('----C|'), cold('----X|')];
    const tasks = { a: show('a', cold('----A|')), b, x: show('x', x), c: show('c', c) };
    const result = source.pipe(
      latestMap(new ConcurrentQueue(), (name) => tasks[name], { by: (name) => name === 'x' }),
    );

    expectObservable(show('result', result)).toBe('----A-X--C|');
    expectSubscriptions(b.subscriptions).toBe([]);
    expectSubscriptions(x.subscriptions).toBe('    --^----!');
    expectSubscriptions(c.subscriptions).toBe('    -----^----!');
  }),
);

it.each<[string, OptionsFor<string, LatestMapOptions<string>>]>([
  ['fixed', { by: (text) => text[0], merge: (a, b) => a + b }],
  ['made for each value', () => ({ by: (text) => text[0], merge: (a, b) => a + b })],
])('merges only the values of one key, with options that are %s', (_, options) =>
  marbles(({ cold, expectObservable }) => {
    const result = of('a1', 'b1', 'a2', 'b2').pipe(
      latestMap(new SerialQueue(), (text) => cold('-x|', { x: text }), options),
    );
    expectObservable(result).toBe('-a-b|', { a: 'a1a2', b: 'b1b2' });
  })(),
);

it(
  'fails only the value for which by throws',
  marbles(({ cold, expectObservable }) => {
    const by = (name: string) => {
      if (name === 'c') throw 'error';
    };
    const result = cold('abc|').pipe(
      latestMap(new SerialQueue(), (name) => cold(`---${name}|`), { by, catchError: () => of('x') }),
    );
    expectObservable(result).toBe('--xa---b|');
  }),
);
