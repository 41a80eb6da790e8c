// The ways to stop a pipe that let its running tasks finish. Each operator's own spec has the ways that do not.
import {
  asyncScheduler,
  EMPTY,
  map,
  merge,
  mergeMap,
  observeOn,
  of,
  share,
  throwError,
  type MonoTypeOperatorFunction,
  type Observable,
} from 'rxjs';
import { AbortError, ConcurrentQueue, KeyedQueues, QueueClosedError, SerialQueue } from 'rx-dispatch';
import { chain, dispatchFrom, dispatchMap, latestMap, orderedMap, pullFrom } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { closer } from './support/closer.js';
import { when } from './support/timeline.js';

const cancelled = expect.any(AbortError);
const closed = expect.any(QueueClosedError);
const waitingOnly = { running: false };

type Project = (name: string) => Observable<string>;
const overAB: [
  string,
  (queue: SerialQueue, project: Project, source: Observable<string>) => Observable<string>,
][] = [
  ['dispatchMap', (queue, project, source) => source.pipe(dispatchMap(queue, project))],
  ['orderedMap', (queue, project, source) => source.pipe(orderedMap(queue, project))],
  ['latestMap', (queue, project, source) => source.pipe(latestMap(queue, project))],
  ['chain', (queue, project, source) => source.pipe(chain(queue, [project]))],
];

describe('cancelAll({ running: false })', () => {
  it.each([
    ...overAB,
    ['dispatchFrom', (queue, project) => dispatchFrom(queue, 'abc', project)] as (typeof overAB)[0],
  ])('lets the running task of %s finish and emit, and then errors', (_, create) =>
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new SerialQueue();
      const [a, others] = [cold('-----(a|)'), cold('-x|')];
      when(3, () => queue.cancelAll(waitingOnly));

      const result = create(queue, (name) => (name === 'a' ? a : others), cold('ab--c'));
      expectObservable(result).toBe('-----(a#)', undefined, cancelled);
      expectSubscriptions(a.subscriptions).toBe('^----!');
      expectSubscriptions(others.subscriptions).toBe([]);
    })(),
  );

  it(
    'unsubscribes from the source at once',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new SerialQueue();
      const source = cold('ab');
      when(3, () => queue.cancelAll(waitingOnly));
      expectObservable(source.pipe(dispatchMap(queue, () => cold('-----|')))).toBe('-----#', {}, cancelled);
      expectSubscriptions(source.subscriptions).toBe('^--!');
    }),
  );

  it(
    'spares the running task when it cancels one that waits to retry',
    marbles(({ cold, expectObservable }) => {
      const queue = new ConcurrentQueue();
      when(3, () => queue.cancelAll(waitingOnly));
      const result = of('-#', '-----(b|)').pipe(
        dispatchMap(queue, (marble) => cold(marble), { retry: { delay: 10 } }),
      );
      expectObservable(result).toBe('-----(b#)', undefined, cancelled);
    }),
  );

  it(
    'lets a later task of orderedMap finish, and emits no result out of order',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new ConcurrentQueue();
      const tasks = [cold('----(a|)'), cold('-b|'), cold('-c---d-|')];
      when(3, () => queue.cancelAll(waitingOnly));
      const options = (_: Observable<string>, index: number) => ({ delay: index === 1 ? 10 : 0 });
      const result = of(...tasks).pipe(orderedMap(queue, (task) => task, options));
      expectObservable(result).toBe('----a--#', undefined, cancelled);
      expectSubscriptions(tasks[2]!.subscriptions).toBe('^------!');
    }),
  );

  it.each([dispatchMap, orderedMap])('reports the failure of a task that it has spared', (stage) =>
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      when(3, () => queue.cancelAll(waitingOnly));
      expectObservable(of(1, 2).pipe(stage(queue, () => cold('-----#')))).toBe('-----#');
    })(),
  );

  it(
    'can be followed by cancelAll(), which waits for nothing',
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      when(2, () => queue.cancelAll(waitingOnly));
      when(4, () => queue.cancelAll());
      expectObservable(of(1, 2).pipe(dispatchMap(queue, () => cold('-')))).toBe('----#', {}, cancelled);
    }),
  );

  it(
    'lets the results of the first stage through the later ones',
    marbles(({ cold, expectObservable }) => {
      const first = new SerialQueue();
      when(5, () => first.cancelAll(waitingOnly));
      const result = of('a', 'b', 'c', 'd').pipe(
        dispatchMap(first, (name) => cold(`--(${name}|)`)),
        observeOn(asyncScheduler),
        dispatchMap(new SerialQueue(), (name) => cold(`-----(${name}|)`)),
        orderedMap(new SerialQueue(), (name) => cold(`-(${name}|)`)),
      );
      expectObservable(result).toBe('--------a----b----(c#)', undefined, cancelled);
    }),
  );

  it(
    'lets the running task of an earlier stage finish, and takes its result',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const last = new SerialQueue();
      const source = cold('(abcde)');
      when(5, () => last.cancelAll(waitingOnly));
      // At frame 5, a is being stored, b waits for that, c is being fetched, and d and e wait for that.
      const result = source.pipe(
        dispatchMap(new SerialQueue(), (name) => cold(`--(${name}|)`)),
        dispatchMap(new ConcurrentQueue(), (name) => of(name)),
        dispatchMap(last, (name) => cold(`-----(${name}|)`)),
      );
      expectObservable(result).toBe('-------a----(c#)', undefined, cancelled);
      expectSubscriptions(source.subscriptions).toBe('^----!');
    }),
  );

  it(
    'waits for each of several earlier stages, and lets no new one begin',
    marbles(({ cold, expectObservable }) => {
      const last = new SerialQueue();
      when(2, () => last.cancelAll(waitingOnly));
      const tasks = { a: '------(a|)', b: '-------(b|)', c: '(c|)' };
      const fetched = cold<'a' | 'b' | 'c'>('ab-c').pipe(
        mergeMap((name) => of(name).pipe(dispatchMap(new SerialQueue(), () => cold(tasks[name])))),
      );
      const result = merge(of('x', 'y'), fetched).pipe(dispatchMap(last, (name) => cold(`---(${name}|)`)));
      expectObservable(result).toBe('---x-----a--(b#)', undefined, cancelled);
    }),
  );

  it(
    "leaves a stage in an earlier stage's project alone, as a part of the running task",
    marbles(({ cold, expectObservable }) => {
      const last = new ConcurrentQueue({ concurrency: 1 });
      when(3, () => last.cancelAll(waitingOnly));
      const inner = of('a', 'b', 'c', 'd').pipe(dispatchMap(new SerialQueue(), (name) => cold(`${name}-|`)));
      const result = of(0).pipe(
        dispatchMap(new SerialQueue(), () => inner),
        dispatchMap(last, (name) => cold(`-----(${name}|)`)),
      );
      expectObservable(result).toBe('-----a----c----(d#)', undefined, cancelled);
    }),
  );
});

describe('the cancellation of one task that waits', () => {
  const cancelB = (frame: number) => {
    const controller = new AbortController();
    when(frame, () => controller.abort('error'));
    return (name: string) => (name === 'b' ? { signal: controller.signal } : undefined);
  };

  it(
    'lets the running task finish, and cancels the others',
    marbles(({ cold, expectObservable }) => {
      const stage = dispatchMap(new SerialQueue(), (name: string) => cold(`---(${name}|)`), cancelB(1));
      expectObservable(of('a', 'x', 'b', 'c').pipe(stage)).toBe('---(a#)');
    }),
  );

  it(
    'lets the earlier tasks of orderedMap run',
    marbles(({ cold, expectObservable }) => {
      const stage = orderedMap(new SerialQueue(), (name: string) => cold(`---(${name}|)`), cancelB(1));
      expectObservable(of('a', 'x', 'b', 'c').pipe(stage)).toBe('---a--(x#)');
    }),
  );

  it(
    'is an ordinary error to the next stage',
    marbles(({ cold, expectObservable }) => {
      const result = of('a', 'b').pipe(
        dispatchMap(new SerialQueue(), (name) => cold(`---(${name}|)`), cancelB(1)),
        dispatchMap(new SerialQueue(), () => cold('-')),
      );
      expectObservable(result).toBe('---#');
    }),
  );
});

describe('close()', () => {
  it.each(overAB)('lets the accepted tasks of %s finish, and then errors', (_, create) =>
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new SerialQueue();
      const source = cold('ab-c');
      when(2, closer(queue));
      const result = create(queue, (name) => cold(`-----(${name}|)`), source);
      expectObservable(result).toBe('-----a----(b#)', undefined, closed);
      expectSubscriptions(source.subscriptions).toBe('^--!');
    })(),
  );

  it(
    'lets them finish too if catchError throws the refusal again',
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      when(2, closer(queue));
      const catchError = (error: unknown) => throwError(() => error);
      const result = cold('ab-c').pipe(dispatchMap(queue, (name) => cold(`-----(${name}|)`), { catchError }));
      expectObservable(result).toBe('-----a----(b#)', undefined, closed);
    }),
  );

  it(
    'lets the accepted tasks of dispatchFrom finish',
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue();
      when(2, closer(queue));
      const result = dispatchFrom(queue, 'abcd', (name) => cold(`-----(${name}|)`));
      expectObservable(result).toBe('-----a----(b#)', undefined, closed);
    }),
  );

  it(
    'does not hand the refusal to catchError, which would swallow the whole source',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const target = new ConcurrentQueue();
      const queues = new KeyedQueues(() => new SerialQueue({ target }));
      const source = cold('ab-cd');
      when(2, closer(target));
      const stage = dispatchMap(
        (name: string) => queues.get(name),
        (name) => cold(`-----(${name}|)`),
        { catchError: () => EMPTY },
      );
      expectObservable(source.pipe(stage)).toBe('-----a(b#)', undefined, closed);
      expectSubscriptions(source.subscriptions).toBe('^--!');
    }),
  );

  it(
    "hands the refusal of one key's queue to catchError, and that of nested work",
    marbles(({ cold, expectObservable }) => {
      const queues = new KeyedQueues(() => new SerialQueue());
      const ofB = queues.get('b');
      closer(ofB)();
      const project = (name: string) => (name === 'c' ? ofB.defer(() => of(name)) : of(name));
      const stage = dispatchMap((name: string) => queues.get(name), project, {
        catchError: (_, name) => of(name.toUpperCase()),
      });
      expectObservable(cold('bacb|').pipe(stage)).toBe('BaCB|');
    }),
  );

  it.each<[string, MonoTypeOperatorFunction<string>]>([
    ['map', map((name) => name)],
    ['share', share()],
  ])("stops an earlier stage at once, and lets its running task's result through, past %s", (_, between) =>
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const last = new SerialQueue();
      const source = cold('(abcd)');
      when(5, closer(last));
      // At frame 5, a is being stored, b is being paid, and c and d wait for that.
      const result = source.pipe(
        dispatchMap(new SerialQueue(), (name) => cold(`----(${name}|)`)),
        between,
        dispatchMap(last, (name) => cold(`--(${name}|)`)),
      );
      expectObservable(result).toBe('------a---(b#)', undefined, closed);
      expectSubscriptions(source.subscriptions).toBe('^----!');
    })(),
  );

  it(
    "keeps a waiting task of an earlier orderedMap, if a running task's result comes after it",
    marbles(({ cold, expectObservable }) => {
      const [last, one, other] = [new SerialQueue(), new SerialQueue(), new SerialQueue()];
      when(1, closer(last));
      const result = of('a', 'b', 'X', 'c').pipe(
        orderedMap(
          (name) => (name === 'X' ? other : one),
          (name) => cold(`---(${name}|)`),
        ),
        dispatchMap(last, (name) => of(name)),
      );
      expectObservable(result).toBe('---a--(bX#)', undefined, closed);
    }),
  );
});

it(
  "lets the items that pullFrom has read through to the end, before its iterator's error",
  marbles(({ cold, expectObservable }) => {
    function* items() {
      yield* 'ab';
      throw 'error';
    }
    const result = pullFrom(items()).pipe(
      dispatchMap(new SerialQueue(), (name) => cold(`--(${name}|)`)),
      dispatchMap(new SerialQueue(), (name) => cold(`-(${name}|)`)),
    );
    expectObservable(result).toBe('---a-(b#)');
  }),
);
