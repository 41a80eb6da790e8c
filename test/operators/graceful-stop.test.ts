import {
  EMPTY,
  groupBy,
  interval,
  lastValueFrom,
  merge,
  mergeMap,
  tap,
  NEVER,
  of,
  pipe,
  range,
  share,
  timer,
  windowCount,
  type MonoTypeOperatorFunction,
  type Observable,
} from 'rxjs';
import { Breaker, ConcurrentQueue, KeyedQueues, SerialQueue } from 'rx-dispatch';
import { batchMap, dispatchMap, pullFrom } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { counted } from '../support/sources.js';

const warnings = useFakeTime();

it('does not abort the signal of a promise that is between a debit and its credit', async () => {
  const queue = new SerialQueue();
  const ledger: string[] = [];
  const transfers = dispatchMap(queue, async (name: string, _, { signal }) => {
    ledger.push(`debit ${name}`);
    await sleep(10);
    signal.throwIfAborted();
    ledger.push(`credit ${name}`);
  });
  const result = lastValueFrom(of('A', 'B').pipe(transfers));
  setTimeout(() => queue.cancelAll({ running: false }), 5);
  expect(await after(10, result)).toEqual(['AbortError']);
  expect(ledger).toEqual(['debit A', 'credit A']);
  expect(vi.getTimerCount()).toBe(0);
});

it('warns once if a stopped pipe waits for an Observable that never ends', async () => {
  const queue = new ConcurrentQueue({ label: 'feeds', concurrency: 2 });
  const result = lastValueFrom(of(timer(15_000), NEVER, NEVER).pipe(dispatchMap(queue, (feed) => feed)));
  setTimeout(() => queue.cancelAll({ running: false }), 5);
  expect(await after(60_000, result)).toEqual(['pending']);
  expect(warnings).toEqual([
    expect.stringContaining('Queue "feeds": a task keeps a stopped pipe from ending.'),
  ]);
  queue.cancelAll();
  expect(await after(0, result)).toEqual(['AbortError']);
});

it('does not warn of a slow promise, or while the accepted tasks of a closed queue go through', async () => {
  const [slow, busy] = [new SerialQueue(), new SerialQueue()];
  const results = [
    lastValueFrom(of(1, 2).pipe(dispatchMap(slow, () => sleep(30_000)))),
    lastValueFrom(timer(0, 1).pipe(dispatchMap(busy, () => timer(4000)))),
  ];
  setTimeout(() => (slow.cancelAll({ running: false }), busy.close()), 10);
  expect(await after(60_000, ...results)).toEqual(['AbortError', 'QueueClosedError']);
  expect(warnings).toEqual([]);
});

const inGroups = (keys: number, inside: MonoTypeOperatorFunction<number>) =>
  pipe(
    groupBy((n: number) => n % keys),
    mergeMap((group) => group.pipe(inside)),
  );

describe('closing the queues of two stages', () => {
  function shop() {
    const [pay, database] = [4, 2].map((concurrency) => new ConcurrentQueue({ concurrency })) as [
      ConcurrentQueue,
      ConcurrentQueue,
    ];
    const [paid, recorded]: [number[], number[]] = [[], []];
    const close = () =>
      sleep(15)
        .then(() => Promise.all([pay.close(), database.close()]))
        .then(() => recorded.length);
    const charge = dispatchMap(pay, (order: number) => (paid.push(order), sleep(10).then(() => order)));
    const record = dispatchMap(database, (order: number) => sleep(1).then(() => recorded.push(order)));
    return { paid, database, close, charge, record };
  }

  it.each<
    [
      string,
      number,
      (
        orders: Observable<number>,
        charge: MonoTypeOperatorFunction<number>,
        record: MonoTypeOperatorFunction<number>,
      ) => Observable<unknown>,
    ]
  >([
    ['in a row', 8, (orders, charge, record) => orders.pipe(charge, record)],
    ['with no reader', 8, (_, charge, record) => range(0, 100).pipe(charge, record)],
    ['with the first in groups', 8, (orders, charge, record) => orders.pipe(inGroups(3, charge), record)],
    [
      'with the second in a group for each order',
      8,
      (orders, charge, record) => orders.pipe(charge, inGroups(Infinity, record)),
    ],
    [
      'with a second that each order begins and ends',
      8,
      (orders, charge, record) =>
        orders.pipe(
          charge,
          mergeMap((order) => of(order).pipe(record)),
        ),
    ],
  ])('records all that were paid before close() resolves, %s', async (_, count, create) => {
    const { paid, close, charge, record } = shop();
    const result = lastValueFrom(create(pullFrom(counted().items), charge, record));
    expect(await after(200, result, close())).toEqual(['QueueClosedError', count]);
    expect(paid).toHaveLength(count);
  });

  it('first finishes all that the earlier stage holds, if two sinks take its results', async () => {
    const { paid, close, charge, record } = shop();
    const shared = pullFrom(counted().items).pipe(charge, share());
    const results = [1, 2].map(() => lastValueFrom(shared.pipe(record)));
    expect(await after(200, ...results, close())).toEqual(['QueueClosedError', 'QueueClosedError', 2 * 28]);
    expect(paid).toHaveLength(28);
  });

  it("lets a share's other sink go on", async () => {
    const { charge, record, database } = shop();
    const shared = pullFrom(counted(100).items).pipe(charge, share());
    const other = dispatchMap(new SerialQueue(), async (order: number) => order);
    setTimeout(() => database.close(), 15);
    expect(await after(500, lastValueFrom(shared.pipe(record)), lastValueFrom(shared.pipe(other)))).toEqual([
      'QueueClosedError',
      99,
    ]);
  });

  it('tells the other subscribers of a share, if the earlier stage has stopped', async () => {
    const { charge, record, database } = shop();
    const shared = pullFrom(counted().items).pipe(charge, share());
    setTimeout(() => database.close(), 15);
    expect(await after(50, lastValueFrom(shared.pipe(record)), lastValueFrom(shared))).toEqual([
      'QueueClosedError',
      'QueueClosedError',
    ]);
  });

  it('does not wait for an Observable that has emitted, and runs nothing once close() has resolved', async () => {
    const database = new SerialQueue();
    const record = vi.fn(async () => 0);
    const subscription = of(0)
      .pipe(
        dispatchMap(new SerialQueue(), () => interval(10)),
        dispatchMap(database, record),
      )
      .subscribe();
    await after(5);
    const closed = database.close();
    expect([await after(4, closed), await after(100, closed)]).toEqual([['pending'], [undefined]]);
    expect(record).toHaveBeenCalledOnce();
    subscription.unsubscribe();
  });
});

describe('an open breaker', () => {
  const failing = () =>
    dispatchMap(
      new SerialQueue({ breaker: new Breaker() }),
      (n: number) => (n < 25 ? of(n) : Promise.reject(new Error('down'))),
      { catchError: () => EMPTY },
    );

  it('stops a reader, though catchError would take the refusals', async () => {
    const source = counted(1000);
    expect(await after(10, lastValueFrom(pullFrom(source.items).pipe(failing())))).toEqual([
      'BreakerOpenError',
    ]);
    expect([source.read < 50, source.isClosed]).toEqual([true, true]);
  });

  it('does not end a stream that has no reader', async () => {
    expect(await after(10, lastValueFrom(range(0, 1000).pipe(failing())))).toEqual([24]);
  });

  it("goes to catchError if it has refused a task's nested work", async () => {
    const api = new SerialQueue({ breaker: new Breaker() });
    const stage = dispatchMap(new SerialQueue(), () => api.run(() => Promise.reject(new Error('down'))), {
      catchError: (_, n: number) => of(n),
    });
    expect(await after(10, lastValueFrom(pullFrom(counted(100).items).pipe(stage)))).toEqual([99]);
  });
});

it("finishes the work of every group, lingering batches too, before the iterator's error", async () => {
  function* rows() {
    yield* Array(20).keys();
    throw new RangeError('unreadable');
  }
  const stored: number[] = [];
  const insert = batchMap(
    new ConcurrentQueue(),
    (batch: number[]) => sleep(batch[0]!).then(() => stored.push(...batch)),
    { linger: Infinity },
  );
  expect(await after(10, lastValueFrom(pullFrom(rows).pipe(inGroups(3, insert))))).toEqual(['RangeError']);
  expect(stored).toHaveLength(20);
});

describe.each<[string, (stage: MonoTypeOperatorFunction<number>) => MonoTypeOperatorFunction<number>]>([
  [
    'a window that began before any value',
    (stage) =>
      pipe(
        windowCount(100),
        mergeMap((window) => window.pipe(stage, stage)),
      ),
  ],
  [
    "a group's task",
    (stage) =>
      pipe(
        groupBy((n: number) => n % 3),
        dispatchMap(new ConcurrentQueue(), (group) => group.pipe(stage)),
      ),
  ],
  [
    "a group's task that waits",
    (stage) =>
      pipe(
        groupBy((n: number) => n % 3),
        dispatchMap(new SerialQueue(), (group) => group.pipe(stage)),
      ),
  ],
])('a stage in %s', (_, around) => {
  it("finishes its work before the iterator's error", async () => {
    function* rows() {
      yield* Array(5).keys();
      throw new RangeError('unreadable');
    }
    const results: number[] = [];
    const stage = dispatchMap(new ConcurrentQueue(), (n: number) => sleep(1 + n).then(() => n));
    expect(
      await after(
        50,
        pullFrom(rows)
          .pipe(around(stage))
          .forEach((n) => results.push(n)),
      ),
    ).toEqual(['RangeError']);
    expect(results.sort()).toEqual([0, 1, 2, 3, 4]);
  });
});

it("ends the groups that tasks are subscribed to, when a later stage's queue is closed", async () => {
  const source = counted();
  async function* slowly() {
    for (const n of source.items()) yield sleep(1).then(() => n);
  }
  const database = new SerialQueue();
  const result = pullFrom(slowly).pipe(
    groupBy((n) => n % 3),
    dispatchMap(new ConcurrentQueue(), (group) => group),
    dispatchMap(database, async (n) => n),
  );
  setTimeout(() => database.close(), 10);
  expect([await after(20, lastValueFrom(result)), source.isClosed]).toEqual([['QueueClosedError'], true]);
});

it.each([
  [
    'stops the pipe if a function picks no other queue',
    (queue: SerialQueue) => () => queue,
    'QueueClosedError',
  ],
  [
    "goes to catchError if it is one key's",
    (queue: SerialQueue, keys = new KeyedQueues(() => queue)) =>
      () =>
        keys.get('hot'),
    'done',
  ],
])('the refusal of a closed queue %s', async (_, picker, end) => {
  const queue = new SerialQueue();
  void queue.close();
  const stage = dispatchMap(picker(queue), () => EMPTY, { catchError: () => EMPTY });
  expect(await after(0, lastValueFrom(range(0, 100).pipe(stage), { defaultValue: 'done' }))).toEqual([end]);
});

it.each(['the source fails', "one sink's queue is closed"])(
  'lets a slow sink finish that is merged with a quick one, when %s',
  async (how) => {
    function* rows() {
      yield* Array(how === 'the source fails' ? 10 : 1000).keys();
      throw new RangeError('unreadable');
    }
    const quick = new SerialQueue();
    let [read, stored] = [0, 0];
    const shared = pullFrom(rows).pipe(
      tap(() => read++),
      share(),
    );
    const result = merge(
      shared.pipe(dispatchMap(quick, () => sleep(1))),
      shared.pipe(
        dispatchMap(new SerialQueue(), (_, __, { signal }) =>
          sleep(20).then(() => signal.aborted || stored++),
        ),
      ),
    );
    if (how !== 'the source fails') setTimeout(() => quick.close(), 30);
    expect(await after(1000, lastValueFrom(result))).toEqual([
      how === 'the source fails' ? 'RangeError' : 'QueueClosedError',
    ]);
    expect(stored).toBe(read);
  },
);
