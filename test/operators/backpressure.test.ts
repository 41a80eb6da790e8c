// Which stages a reader waits for, and how far it reads ahead of them.
import {
  concatMap,
  count,
  EMPTY,
  from,
  groupBy,
  lastValueFrom,
  mergeMap,
  NEVER,
  Observable,
  observeOn,
  of,
  pipe,
  range,
  share,
  Subject,
  take,
  tap,
  timer,
  windowCount,
  type MonoTypeOperatorFunction,
  type OperatorFunction,
} from 'rxjs';
import { ConcurrentQueue, DispatchGroup, KeyedQueues, SerialQueue } from 'rx-dispatch';
import {
  batchMap,
  dispatchFrom,
  dispatchMap,
  iterate,
  orderedMap,
  pullFrom,
  type PullFromOptions,
} from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { counted } from '../support/sources.js';

const warnings = useFakeTime();

type Pipe = OperatorFunction<number, unknown>;

const stalled = (queue = new ConcurrentQueue({ concurrency: 2 })) => dispatchMap(queue, () => NEVER);
const quick = () => dispatchMap(new SerialQueue(), (n: number) => of(n));
const handWritten: MonoTypeOperatorFunction<number> = (source) =>
  new Observable((subscriber) =>
    source.subscribe({ next: (n) => subscriber.next(n), complete: () => subscriber.complete() }),
  );
const inGroups = (keys: number, inside: Pipe): Pipe =>
  pipe(
    groupBy((n: number) => n % keys),
    mergeMap((group) => group.pipe(inside)),
  );

/** How many of 20,000 items are read in `ms`. */
async function readBy(operator: Pipe, options?: PullFromOptions, ms = 10) {
  const source = counted(20_000);
  const subscription = pullFrom(source.items, options).pipe(operator).subscribe();
  await after(ms);
  subscription.unsubscribe();
  return source.read;
}

function keysOn(concurrency: number) {
  const target = new ConcurrentQueue({ concurrency });
  const queues = new KeyedQueues(() => new SerialQueue({ target }));
  return (keys: number) => (n: number) => queues.get(n % keys);
}

it.each<[string, () => Pipe]>([
  ['share', () => pipe(share(), stalled())],
  ['an operator with a plain observer', () => pipe(handWritten, stalled())],
  ['a stage, and then share', () => pipe(quick(), share(), stalled())],
  ['observeOn', () => pipe(observeOn(new SerialQueue()), stalled())],
  ['observeOn on a suspended queue', () => observeOn(new SerialQueue({ suspended: true }))],
  [
    'observeOn twice, and then share',
    () => pipe(observeOn(new SerialQueue()), observeOn(new SerialQueue()), share(), stalled()),
  ],
  ['three groups', () => inGroups(3, stalled())],
  ['a group for each item', () => inGroups(Infinity, stalled())],
  ['a quick stage in a group for each item', () => inGroups(Infinity, pipe(quick(), stalled()))],
  ['groups in groups', () => inGroups(100, inGroups(7, stalled()))],
  [
    'groups that have a serial queue each',
    () => inGroups(3, (group) => group.pipe(dispatchMap(new SerialQueue(), () => NEVER))),
  ],
  [
    'windows',
    (stage = stalled()) =>
      pipe(
        windowCount(5),
        mergeMap((window) => window.pipe(stage)),
      ),
  ],
  [
    'stages that come and go, and then share',
    (stage = quick()) =>
      pipe(
        mergeMap((n) => of(n).pipe(stage)),
        share(),
        stalled(),
      ),
  ],
  [
    'a task, and then share',
    () => (items) =>
      of(0).pipe(
        dispatchMap(new SerialQueue(), () => items),
        share(),
        stalled(),
      ),
  ],
  ['a loop behind share', () => (items) => from(iterate(items.pipe(share()))[Symbol.asyncIterator]().next())],
  ['more keys than slots', () => dispatchMap(keysOn(2)(5), () => NEVER)],
  ['as many keys as slots', () => dispatchMap(keysOn(2)(2), () => NEVER)],
  [
    'keys of by that wait for slots',
    () => orderedMap(new ConcurrentQueue({ concurrency: 2 }), () => NEVER, { by: (n) => n % 5 }),
  ],
])('reads a few dozen items ahead of a stalled stage behind %s', async (_, create) => {
  expect(await readBy(create())).toSatisfy((read: number) => read >= 16 && read < 60);
});

it('waits for a stage behind a Subject, and goes on when that has room or has gone', async () => {
  const [source, subject] = [counted(1000), new Subject<number>()];
  const sink = subject.pipe(dispatchMap(new SerialQueue(), () => timer(10))).subscribe();
  pullFrom(source.items).subscribe(subject);
  await after(105);
  expect(source.read).toBe(28);
  sink.unsubscribe();
  await after(10);
  expect(source.read).toBe(1000);
});

it('waits for a stalled stage on the queue of a task that has only begun the reader', async () => {
  const [source, queue] = [counted(20_000), new SerialQueue({ rateLimit: { limit: 1, per: 1000 } })];
  const begun = queue.run(() =>
    pullFrom(source.items)
      .pipe(
        share(),
        dispatchMap(queue, () => NEVER),
      )
      .subscribe(),
  );
  await after(10);
  (await begun).unsubscribe();
  expect(source.read).toBe(16);
});

it('lets dispatchFrom with a buffer of Infinity wait for no later stage', async () => {
  const source = counted(2000);
  const subscription = dispatchFrom(new SerialQueue(), source.items, (n) => of(n), { buffer: Infinity })
    .pipe(stalled(new ConcurrentQueue()))
    .subscribe();
  await after(10);
  subscription.unsubscribe();
  expect(source.read).toBe(2000);
});

it('gives two sinks of a share all of 20,000 items', async () => {
  const shared = pullFrom(Array(20_000).keys()).pipe(share());
  expect(await after(10, ...[1, 2].map(() => lastValueFrom(shared.pipe(quick(), count()))))).toEqual([
    20_000, 20_000,
  ]);
});

it('does not hold up a pipe that a value has begun, for a stalled one beside it', async () => {
  const sources = [counted(500), counted(500), counted(500)];
  const subscription = pullFrom(sources)
    .pipe(mergeMap(({ items }, index) => pullFrom(items).pipe(index === 0 ? stalled() : quick())))
    .subscribe();
  await after(10);
  subscription.unsubscribe();
  expect(sources.map(({ read }) => read)).toEqual([20, 500, 500]);
});

describe('a stuck key', () => {
  const retry = {};
  const work = (n: number) => sleep(1).then(() => (n % 5 === 0 ? Promise.reject(new Error('poison')) : n));
  const catchError = () => EMPTY;

  it.each<[string, (queueOf: (n: number) => SerialQueue) => Pipe]>([
    ['dispatchMap', (queueOf) => dispatchMap(queueOf, work, { retry, catchError })],
    ['orderedMap with by', (queueOf) => orderedMap(queueOf, work, { retry, catchError, by: (n) => n % 5 })],
    [
      'orderedMap with by on one queue',
      () =>
        orderedMap(new ConcurrentQueue({ concurrency: 4 }), (n) => (n === 0 ? NEVER : work(n)), {
          catchError,
          by: (n) => n % 5,
        }),
    ],
    [
      'groups',
      (queueOf) =>
        pipe(
          groupBy((n: number) => n % 5),
          mergeMap((group) => group.pipe(dispatchMap(queueOf(group.key), work, { retry, catchError }))),
        ),
    ],
    [
      'groups with no common target',
      () => inGroups(5, (group) => group.pipe(dispatchMap(new SerialQueue(), work, { retry, catchError }))),
    ],
  ])('does not stop the others in %s', async (_, create) => {
    const others = pullFrom(Array(500).keys()).pipe(create(keysOn(4)(5)), take(400), count());
    expect(await after(300, lastValueFrom(others))).toEqual([400]);
  });

  it('does not let pullFrom read on to 1,024 full batches', async () => {
    const stage = batchMap(
      new ConcurrentQueue({ concurrency: 4 }),
      (_: number[], index) => (index === 0 ? NEVER : EMPTY),
      { by: () => 0, ordered: true, maxSize: 500 },
    );
    expect(await readBy(stage)).toSatisfy((read: number) => read > 16_000 && read < 18_000);
  });

  it('lets pullFrom read on to 1,024 held, or to a buffer that the user has set', async () => {
    const stage = () => dispatchMap(keysOn(4)(1), () => NEVER);
    expect([await readBy(stage()), await readBy(stage(), { buffer: 16 })]).toEqual([1025, 18]);
  });
});

it('bounds the batches that fill, where each value has a key of its own', async () => {
  expect(await readBy(batchMap(new SerialQueue(), () => NEVER, { by: (n) => n }))).toBeLessThanOrEqual(
    16_384 + 1024,
  );
  expect(
    await readBy(
      inGroups(
        Infinity,
        batchMap(new SerialQueue(), () => NEVER),
      ),
    ),
  ).toBeLessThanOrEqual(16_384 + 1024);
});

it.each([0, 1, 5])("does not overflow a backlog of %i on the stage's target", async (limit) => {
  const target = new ConcurrentQueue({ concurrency: 3, backlog: { limit } });
  const stage = dispatchMap(new ConcurrentQueue({ target }), (n: number) => timer(1 + (n % 3)));
  expect(await after(100, lastValueFrom(pullFrom(counted(100).items).pipe(stage, count())))).toEqual([100]);
});

describe('a queue with no concurrency', () => {
  it.each<[string, PullFromOptions | undefined, () => Pipe]>([
    ['a stage', undefined, () => stalled(new ConcurrentQueue())],
    ['a stage with a large buffer', { buffer: 5000 }, () => stalled(new ConcurrentQueue())],
    [
      'a serial queue for each item',
      undefined,
      () =>
        dispatchMap(
          () => new SerialQueue(),
          () => NEVER,
        ),
    ],
    ['groups', undefined, () => inGroups(Infinity, stalled(new ConcurrentQueue()))],
  ])('is full at 1,024 running tasks of %s', async (_, options, create) => {
    expect(await readBy(create(), options)).toBe(1024);
  });

  it('is never full with a buffer of Infinity, and a concurrency lifts the limit too', async () => {
    expect(await readBy(stalled(new ConcurrentQueue()), { buffer: Infinity })).toBe(20_000);
    expect(await readBy(stalled(new ConcurrentQueue({ concurrency: 2000 })))).toBe(4016);
  });

  it('says so once, ten seconds after the last of those tasks has ended', async () => {
    const queue = new ConcurrentQueue({ label: 'feeds' });
    const subscription = dispatchFrom(queue, counted().items, (n) =>
      n === 0 ? timer(4000) : NEVER,
    ).subscribe();
    await after(13_999);
    expect([queue.running, warnings]).toEqual([1024, []]);
    await after(1);
    expect(warnings).toEqual([
      expect.stringMatching(/Queue "feeds": dispatchFrom has stopped reading.*buffer: Infinity/),
    ]);
    subscription.unsubscribe();
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('a reader that feeds the stage in whose task it runs', () => {
  function crawl(visit: (links: Observable<number>) => Observable<unknown> | Promise<unknown>) {
    const pages = new Subject<number>();
    const links = (page: number) =>
      pullFrom(page < 3 ? Array(100).fill(page === 0 ? 3 : 4) : []).pipe(
        tap((link) => pages.next(link)),
        count(),
      );
    const visited = pages.pipe(
      dispatchMap(
        new ConcurrentQueue({ concurrency: 2 }),
        (page) => visit(links(page)),
        (page) => ({ key: page < 3 ? page : undefined }),
      ),
      take(303),
      count(),
    );
    const result = lastValueFrom(visited);
    range(0, 3).subscribe((page) => pages.next(page));
    return result;
  }

  it.each([(links: Observable<number>) => links, lastValueFrom])('reads on', async (visit) => {
    expect(await after(100, crawl(visit as never))).toEqual([303]);
  });

  it('warns where an await has hidden the task', async () => {
    expect(
      await after(
        11_000,
        crawl((links) => sleep(1).then(() => lastValueFrom(links))),
      ),
    ).toEqual(['pending']);
    expect(warnings[0]).toMatch(/pullFrom has waited 10 s for room.*Subject/);
  });
});

describe("a stage's group", () => {
  async function* slowly() {
    for (const n of [1, 2, 3, 4, 5]) yield sleep(10).then(() => n);
  }
  const work = async (n: number) => n;

  it.each<[string, (group: DispatchGroup) => Observable<unknown>]>([
    ['dispatchFrom', (group) => dispatchFrom(new SerialQueue(), slowly, work, { group })],
    ['pullFrom', (group) => pullFrom(slowly).pipe(batchMap(new SerialQueue(), async () => 0, { group }))],
    [
      'a slow earlier stage',
      (group) =>
        pullFrom([1, 2, 3, 4, 5]).pipe(
          dispatchMap(new SerialQueue(), (n) => sleep(10).then(() => n)),
          dispatchMap(new SerialQueue(), work, { group }),
        ),
    ],
    [
      'readers in turn, from a source that never ends',
      (group) =>
        new Observable<number[]>((lists) =>
          [
            [1, 2],
            [3, 4, 5],
          ].forEach((list) => lists.next(list)),
        ).pipe(
          concatMap((list) => pullFrom(list)),
          dispatchMap(new SerialQueue(), work, { group }),
        ),
    ],
  ])('is empty only when %s has no more', async (_, create) => {
    const group = new DispatchGroup({ parent: new DispatchGroup() });
    const subscription = create(group).subscribe();
    expect(await after(100, group.wait())).toEqual([{ total: 5, done: 5, failed: 0, errors: [] }]);
    subscription.unsubscribe();
  });

  it('is empty once the pipe has been unsubscribed from', async () => {
    const group = new DispatchGroup();
    dispatchFrom(new SerialQueue(), slowly, work, { group }).subscribe().unsubscribe();
    expect(group.pending).toBe(0);
  });

  it('stops the pipe if it is cancelled between two items', async () => {
    const group = new DispatchGroup();
    const result = lastValueFrom(dispatchFrom(new SerialQueue(), slowly, work, { group }));
    setTimeout(() => group.cancel(), 15);
    expect(await after(20, result, group.wait())).toMatchObject(['AbortError', { done: 1 }]);
  });
});
