// A pipe ends after its source has closed, and `until` loses nothing on the way there.
import { PassThrough, Readable } from 'node:stream';
import {
  catchError,
  groupBy,
  lastValueFrom,
  merge,
  mergeAll,
  range,
  mergeMap,
  of,
  pipe,
  share,
  Subject,
  take,
  takeUntil,
  timer,
  toArray,
  type Observable,
  type OperatorFunction,
} from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchFrom, dispatchMap, iterate, pullFrom } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, sleep } from '../support/helpers.js';

useFakeTime();

const errorNamed = (name: string) => Object.assign(new Error(name), { name });
const store = (failsAt = -1) =>
  dispatchMap(new ConcurrentQueue({ concurrency: 2 }), (n: number) =>
    sleep(1).then(() => (n === failsAt ? Promise.reject(errorNamed('TaskError')) : n)),
  );
const all = <T>(source: Observable<T>) => lastValueFrom(source.pipe(toArray()));
const abortOf = (signal: AbortSignal) =>
  new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));

/** A database's cursor, which takes 50 ms to commit. */
function cursor(commitFails = false) {
  const log: string[] = [];
  const commit = async () => {
    await sleep(50);
    log.push('commit');
    if (commitFails) throw errorNamed('CommitError');
  };
  async function* rows() {
    try {
      for (let row = 0; ; row++) yield row;
    } finally {
      await commit();
    }
  }
  return { log, rows };
}

async function loop(source: Observable<number>, last = Infinity) {
  for await (const n of iterate(source)) if (n === last) break;
}

describe.each<[string, string | undefined, (rows: () => AsyncGenerator<number>) => Promise<unknown>]>([
  ['until', undefined, (rows) => all(pullFrom(rows, { until: timer(5) }).pipe(store()))],
  ['takeUntil', undefined, (rows) => all(pullFrom(rows).pipe(takeUntil(timer(5)), store()))],
  ['take, between stages', undefined, (rows) => all(pullFrom(rows).pipe(store(), take(3), store()))],
  ['a failure', 'TaskError', (rows) => all(pullFrom(rows).pipe(store(3)))],
  [
    "a later stage's failure, behind share",
    'TaskError',
    (rows) => all(pullFrom(rows).pipe(store(), share(), store(3))),
  ],
  [
    'a failure in a group',
    'TaskError',
    (rows) =>
      loop(
        pullFrom(rows).pipe(
          groupBy((n) => n % 2),
          mergeMap((group) => group.pipe(store(3))),
        ),
      ),
  ],
  [
    'a failure of dispatchFrom',
    'TaskError',
    (rows) => all(dispatchFrom(new SerialQueue(), rows, () => Promise.reject(errorNamed('TaskError')))),
  ],
  [
    'a failure in a group, with no loop',
    'TaskError',
    (rows) =>
      lastValueFrom(
        pullFrom(rows).pipe(
          store(),
          groupBy((n) => n % 2),
          mergeMap(store(3)),
        ),
      ),
  ],
  ['leaving a loop', undefined, (rows) => loop(pullFrom(rows).pipe(store()), 3)],
  [
    'leaving a loop over a reader in a task',
    undefined,
    (rows) => loop(of(0).pipe(dispatchMap(new SerialQueue(), () => pullFrom(rows))), 3),
  ],
  ['take, under a loop', undefined, (rows) => loop(pullFrom(rows).pipe(take(3)))],
])('after %s', (_, errorName, run) => {
  it.each([false, true])(
    "the pipe ends after the source's finally, with its first error (finally fails: %s)",
    async (commitFails) => {
      const unhandled = collectUnhandled();
      const { log, rows } = cursor(commitFails);
      void run(rows).then(
        () => log.push('end'),
        (error) => log.push(error.name),
      );
      await after(200);
      expect(log).toEqual(['commit', errorName ?? (commitFails ? 'CommitError' : 'end')]);
      expect([unhandled, vi.getTimerCount()]).toEqual([[], 0]);
    },
  );
});

it("finishes a later stage's work before the error of closing", async () => {
  const stored: number[] = [];
  const slow = dispatchMap(new SerialQueue(), (n: number) => sleep(40).then(() => stored.push(n)));
  expect(await after(200, all(pullFrom(cursor(true).rows).pipe(take(3), store(), slow)))).toEqual([
    'CommitError',
  ]);
  expect(stored).toEqual([0, 1, 2]);
});

it('does not report a failure to close beside the error of a group, or of one of several sinks', async () => {
  const unhandled = collectUnhandled();
  const shared = pullFrom(cursor(true).rows).pipe(share());
  const inGroups = pullFrom(cursor(true).rows).pipe(
    groupBy((n) => n % 2),
    mergeMap(store(3)),
  );
  const results = [all(merge(shared.pipe(store(3)), shared.pipe(store()))), all(inGroups)];
  expect([await after(200, ...results), unhandled]).toEqual([['TaskError', 'TaskError'], []]);
});

it("reads on if a group's error is caught, and otherwise starts no task while the source closes", async () => {
  const inGroups = (inside: OperatorFunction<number, number>) =>
    pipe(
      groupBy((n: number) => n % 2),
      mergeMap(inside),
    );
  const caught = pullFrom(cursor().rows).pipe(
    inGroups(
      pipe(
        store(3),
        catchError(() => of(-1)),
      ),
    ),
    take(100),
  );
  expect((await after(200, all(caught)))[0]).toHaveLength(100);
  const results: number[] = [];
  const failed = pullFrom(cursor().rows)
    .pipe(inGroups(store(3)))
    .forEach((n) => results.push(n));
  expect([await after(200, failed), results]).toEqual([['TaskError'], [0, 1, 2]]);
});

it('reports a failure to close as unhandled, if nobody is left to hear of it', async () => {
  const unhandled = collectUnhandled();
  const subscription = pullFrom(cursor(true).rows).pipe(store()).subscribe();
  await after(5);
  subscription.unsubscribe();
  await after(100);
  expect(unhandled).toMatchObject([{ name: 'CommitError' }]);
});

describe('a source that is stuck in a read', () => {
  async function* stuckFor(ms: number) {
    yield 1;
    await sleep(ms);
    yield 2;
  }

  it('is waited for for two seconds', async () => {
    const result = all(pullFrom(stuckFor(60_000)).pipe(takeUntil(timer(5)), store()));
    expect([await after(2004, result), await after(1, result)]).toEqual([['pending'], [[1]]]);
  });

  it('is waited for to the end under until, and its item goes through', async () => {
    const result = all(pullFrom(stuckFor(60_000), { until: timer(5) }).pipe(store()));
    expect([await after(59_000, result), await after(2000, result)]).toEqual([['pending'], [[1, 2]]]);
  });

  it.each<[string, (stop: AbortController) => OperatorFunction<number, number>]>([
    ['until', () => pipe()],
    ['takeUntil', () => takeUntil(timer(5))],
  ])('hears of %s by its signal, and its abort error is its normal end', async (how, stopper) => {
    const stop = new AbortController();
    if (how === 'until') setTimeout(() => stop.abort('shutdown'), 5);
    async function* feed({ signal }: { signal: AbortSignal }) {
      yield 1;
      await abortOf(signal);
    }
    expect(await after(10, all(pullFrom(feed, { until: stop.signal }).pipe(stopper(stop), store())))).toEqual(
      [[1]],
    );
  });

  it("may end with the reason of until's own signal, and with no other error", async () => {
    const stop = new AbortController();
    setTimeout(() => stop.abort(errorNamed('TimeoutError')), 5);
    const feed = (end: () => Promise<never>) =>
      pullFrom(
        (async function* () {
          yield end();
        })(),
        { until: stop.signal },
      );
    const failing = () => sleep(8).then(() => Promise.reject(errorNamed('SocketError')));
    expect(await after(10, all(feed(() => abortOf(stop.signal))), all(feed(failing)))).toEqual([
      [],
      'SocketError',
    ]);
  });

  it('fails the pipe with an abort error that no stop has asked for', async () => {
    const feed = async function* () {
      yield Promise.reject(errorNamed('AbortError'));
    };
    expect(await after(0, all(pullFrom(feed, { until: new Subject() })))).toEqual(['AbortError']);
  });
});

it('handles every message that a broker has given out, with a page for each item', async () => {
  let received = 0;
  async function* polls() {
    for (;;) yield sleep(20).then(() => Array.from({ length: 10 }, () => received++));
  }
  const [handled] = await after(200, all(pullFrom(polls, { until: timer(50) }).pipe(mergeAll(), store())));
  expect([received, (handled as number[]).length]).toEqual([30, 30]);
});

it('closes a source that until has stopped before the first read, or from inside an item', async () => {
  const stop = new Subject<void>();
  const items = {
    next: vi.fn(() => ({ done: false, value: 1 })),
    return: vi.fn(() => ({ done: true, value: 1 })),
  };
  const source = { [Symbol.iterator]: () => items };
  expect(await after(0, all(pullFrom(source, { until: AbortSignal.abort() })))).toEqual([[]]);
  pullFrom(source, { until: stop }).subscribe(() => stop.next());
  await after(0);
  expect([items.next.mock.calls.length, items.return.mock.calls.length]).toEqual([1, 2]);
});

it("makes a Node stream's error the pipe's, though the stream fails before its first read", async () => {
  const failing = () => new PassThrough().destroy(errorNamed('ENOENT'));
  const behindFull = merge(range(0, 50), pullFrom(failing)).pipe(store());
  const aborted = pullFrom(({ signal }) => new PassThrough({ signal }), { until: AbortSignal.abort() });
  const results = [all(behindFull), all(aborted)];
  await after(0, ...results);
  await new Promise((resolve) => process.nextTick(resolve));
  expect(await after(100, ...results)).toEqual(['ENOENT', []]);
});

describe('a quiet stream', () => {
  it.each<[string, (stream: ReadableStream<number>) => Observable<number>]>([
    ['until', (stream) => pullFrom(stream, { until: timer(5) })],
    ['takeUntil', (stream) => pullFrom(stream).pipe(takeUntil(timer(5)))],
  ])('of the web is cancelled at %s, before the pipe ends', async (_, create) => {
    const cancel = vi.fn(() => sleep(10));
    const stream = new ReadableStream<number>({ start: (controller) => controller.enqueue(1), cancel });
    const result = all(create(stream).pipe(store()));
    expect([await after(14, result), await after(1, result)]).toEqual([['pending'], [[1]]]);
    expect([cancel.mock.calls.length, stream.locked]).toEqual([1, false]);
  });

  it('of Node is destroyed two seconds after until, and a read that answers sooner counts', async () => {
    const [quiet, slow] = [
      new PassThrough(),
      new Readable({ objectMode: true, read: () => setTimeout(() => slow.push(1), 1000) }),
    ];
    const results = [quiet, slow].map((stream) => all(pullFrom(stream, { until: timer(5) })));
    expect(await after(2010, ...results)).toEqual([[], [1]]);
    expect([quiet.destroyed, slow.destroyed]).toEqual([true, true]);
  });
});
