import {
  count,
  defer,
  groupBy,
  lastValueFrom,
  map,
  merge,
  mergeMap,
  NEVER,
  of,
  range,
  ReplaySubject,
  retry,
  Subject,
  toArray,
  window,
  windowCount,
  type GroupedObservable,
  type MonoTypeOperatorFunction,
  type Observable,
} from 'rxjs';
import { ConcurrentQueue, DispatchGroup, Semaphore, SerialQueue } from 'rx-dispatch';
import {
  afterGroup,
  batchMap,
  chain,
  dispatchMap,
  orderedMap,
  pullFrom,
  retryWithSuspend,
  runOn,
  withSemaphore,
} from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { after, useFakeTime, valuesOf } from '../support/fake-time.js';
import { errorOf, sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const names = of('a1', 'b1', 'a2', 'c1');
const initial = (name: string) => name[0]!;
const groups = names.pipe(groupBy(initial));
const BY_GROUP = ['a1', 'a2', 'b1', 'c1'];
const connector = () => new ReplaySubject<string>();
const joined = (group: Observable<string>) =>
  group.pipe(
    toArray(),
    map((all) => all.join()),
  );
type Group = GroupedObservable<string, string>;

describe('a mapping operator keeps the values until the task starts', () => {
  it.each<[string, (queue: SerialQueue) => Observable<string>]>([
    ['dispatchMap', (queue) => groups.pipe(dispatchMap(queue, (group) => group))],
    ['orderedMap', (queue) => groups.pipe(orderedMap(queue, (group) => group))],
    [
      'operators on the group',
      (queue) =>
        groups.pipe(
          map((group) => group.pipe(map(String), retry())),
          dispatchMap(queue, (each) => each),
        ),
    ],
    ['batchMap', (queue) => groups.pipe(batchMap(queue, (all) => merge(...all)))],
    [
      'a nested runOn',
      (queue) => groups.pipe(dispatchMap(queue, (group) => group.pipe(runOn(new SerialQueue())))),
    ],
    [
      'a catchError',
      (queue) => groups.pipe(dispatchMap(queue, () => Promise.reject(), { catchError: (_, group) => group })),
    ],
    [
      'a later stage',
      (queue) =>
        groups.pipe(
          dispatchMap(queue, async (group) => group),
          dispatchMap(queue, (group) => group),
        ),
    ],
    [
      'a ReplaySubject',
      (queue) =>
        names.pipe(
          groupBy(initial, { connector }),
          dispatchMap(queue, (group) => group),
        ),
    ],
    [
      'pullFrom, with more groups than buffer',
      (queue) =>
        pullFrom(['a1', 'b1', 'a2', 'c1'], { buffer: 1 }).pipe(
          groupBy(initial),
          dispatchMap(queue, (group) => group),
        ),
    ],
  ])('%s', async (_, create) => {
    expect(await valuesOf(create(new SerialQueue()))).toEqual(BY_GROUP);
    expect(warnings).toEqual([]);
  });

  it('and until a later step subscribes, with the key', async () => {
    const steps = [
      (group: Group) => sleep(1).then(() => group),
      (group: Group) => joined(group).pipe(map((all) => `${group.key}: ${all}`)),
    ] as const;
    expect(await valuesOf(groups.pipe(chain(new SerialQueue(), steps)))).toEqual([
      'a: a1,a2',
      'b: b1',
      'c: c1',
    ]);
  });

  it('for each subscription that the task begins with', async () => {
    const twice = dispatchMap(new SerialQueue(), (group: Group) => merge(group.pipe(count()), joined(group)));
    expect(await valuesOf(groups.pipe(twice))).toEqual([2, 'a1,a2', 1, 'b1', 1, 'c1']);
  });

  it('of windows, which window() emits as bare Subjects after the first', async () => {
    expect(await valuesOf(names.pipe(windowCount(3), dispatchMap(new SerialQueue(), joined)))).toEqual([
      'a1,b1,a2',
      'c1',
    ]);
    const [values, boundaries] = [new Subject<string>(), new Subject<void>()];
    const results = valuesOf(values.pipe(window(boundaries), dispatchMap(new SerialQueue(), joined)));
    values.next('a');
    boundaries.next();
    values.next('b');
    values.complete();
    expect(await results).toEqual(['a', 'b']);
  });

  it("and then the group's error", async () => {
    const values = new Subject<string>();
    const seen: unknown[] = [];
    of(values.asObservable())
      .pipe(dispatchMap(new SerialQueue(), (each) => each))
      .subscribe({ next: (value) => seen.push(value), error: (error) => seen.push(error) });
    values.next('a');
    values.error('failed');
    await after(0);
    expect(seen).toEqual(['a', 'failed']);
  });

  it("and hands each on once, so that RxJS's retry goes on after a bad value", async () => {
    const check = (name: string) => (name === 'a1' ? (JSON.parse('') as never) : name);
    const stage = dispatchMap(new SerialQueue(), (group: Group) => group.pipe(map(check), retry()));
    expect(await valuesOf(groups.pipe(stage))).toEqual(['a2', 'b1', 'c1']);
  });
});

describe('a retry of the task', () => {
  const countOnSecondTry = dispatchMap(
    new SerialQueue(),
    (group: Observable<number>, _, { attempt }) =>
      group.pipe(
        count(),
        map((all) => (attempt === 1 ? (JSON.parse('') as never) : all)),
      ),
    { retry: { count: 1, delay: 0 } },
  );

  it('gets all the values of a group that has ended', async () => {
    expect(
      await valuesOf(
        range(0, 10).pipe(
          groupBy((n) => n < 7),
          countOnSecondTry,
        ),
      ),
    ).toEqual([7, 3]);
  });

  it('fails where those were too many to keep, unless groupBy keeps them', async () => {
    expect(
      await valuesOf(
        range(0, 2000).pipe(
          groupBy(() => 0),
          countOnSecondTry,
        ),
      ),
    ).toBe('TypeError');
    const replayed = groupBy<number, number>(() => 0, { connector: () => new ReplaySubject() });
    expect(await valuesOf(range(0, 2000).pipe(replayed, countOnSecondTry))).toEqual([2000]);
  });
});

it('reads on past 1,024 groups whose tasks end only with the source', async () => {
  const result = pullFrom(Array(1500).keys()).pipe(
    groupBy((n) => n),
    dispatchMap(new ConcurrentQueue(), (group) => group.pipe(count())),
    count(),
  );
  expect(await valuesOf(result)).toEqual([1500]);
});

it.each([
  ['has a key', (job: Observable<string>) => Object.assign(job, { key: 'a' })],
  [
    'is a view of a Subject that connects when subscribed to, as a WebSocketSubject does',
    (job: Observable<string>) => (Subject.create(undefined, job) as Subject<string>).asObservable(),
  ],
])('subscribes only once, in its task, to an Observable that %s', async (_, disguise) => {
  const save = vi.fn(() => of('saved'));
  const result = of(disguise(defer(save))).pipe(dispatchMap(new SerialQueue(), (job) => job));
  expect(await valuesOf(result)).toEqual(['saved']);
  expect(save).toHaveBeenCalledOnce();
});

it('leaves no listener on a stream whose task has ended, or never started', async () => {
  const [ignored, waiting] = [new Subject<string>(), new Subject<string>()];
  const subscription = of(ignored.asObservable(), NEVER, waiting.asObservable())
    .pipe(dispatchMap(new SerialQueue(), (each, index) => (index === 0 ? [] : each)))
    .subscribe();
  await after(1);
  expect([ignored.observed, waiting.observed]).toEqual([false, true]);
  subscription.unsubscribe();
  expect(waiting.observed).toBe(false);
});

type Waiter = (ms: number) => MonoTypeOperatorFunction<string>;

const waitForPermit: Waiter = (ms) => {
  const semaphore = new Semaphore(ms === 0 ? 3 : 0);
  if (ms > 0) setTimeout(() => semaphore.release(), ms);
  return withSemaphore(semaphore);
};

const waitForGroup: Waiter = (ms) => {
  const group = new DispatchGroup();
  if (ms > 0) {
    group.enter();
    setTimeout(() => group.leave(), ms);
  }
  return afterGroup(group);
};

const shout = map((text: string) => text.toUpperCase());
const inEachGroup = (operator: MonoTypeOperatorFunction<string>) =>
  mergeMap((group: Observable<string>) => group.pipe(shout, operator));

describe.each<[string, Waiter]>([
  ['withSemaphore', waitForPermit],
  ['afterGroup', waitForGroup],
  ['runOn', () => runOn(new SerialQueue())],
  ['retryWithSuspend', () => retryWithSuspend(new SerialQueue())],
])('%s inside a group of groupBy', (name, waitFor) => {
  it('fails if a value passes while it waits, and names the way out', async () => {
    const [error] = await after(10, errorOf(lastValueFrom(groups.pipe(inEachGroup(waitFor(5))))));
    expect(String(error)).toMatch(
      new RegExp(`^TypeError: ${name} has missed a value.*dispatchMap.*ReplaySubject`),
    );
  });

  it('fails after one of our own operators too', async () => {
    const stage = dispatchMap(new SerialQueue(), (text: string) => [text]);
    expect(await valuesOf(groups.pipe(inEachGroup((source) => source.pipe(stage, waitFor(5)))))).toBe(
      'TypeError',
    );
  });

  it('loses nothing if groupBy keeps the values', async () => {
    const result = names.pipe(groupBy(initial, { connector }), inEachGroup(waitFor(5)));
    expect(await valuesOf(result)).toEqual(['A1', 'A2', 'B1', 'C1']);
  });

  it('subscribes only once to an Observable that merely has a key', async () => {
    const save = vi.fn(() => of('saved'));
    const job = Object.assign(defer(save), { key: 'a' });
    expect(await valuesOf(job.pipe(shout, waitFor(5)))).toEqual(['SAVED']);
    expect(save).toHaveBeenCalledOnce();
  });
});

it.each([waitForPermit, waitForGroup])(
  'loses nothing inside a group if there is no need to wait',
  async (waitFor) => {
    expect(await valuesOf(groups.pipe(inEachGroup(waitFor(0))))).toEqual(['A1', 'B1', 'A2', 'C1']);
  },
);
