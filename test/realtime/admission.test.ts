import {
  first,
  firstValueFrom,
  lastValueFrom,
  mergeMap,
  NEVER,
  observeOn,
  of,
  Subject,
  timer,
  toArray,
} from 'rxjs';
import { ConcurrentQueue, DispatchGroup, SerialQueue, type DispatchQueue, type Queue } from 'rx-dispatch';
import { latestMap } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { errorOf, expectClean, latch, outcomes, settle, sleep, thrower } from '../support/helpers.js';

const submit = (queue: DispatchQueue, names: string) => [...names].map((name) => queue.run(async () => name));
const FULL = 'QueueFullError';

describe('backlog', () => {
  it.each([
    ['reject', 1, ['a', 'b', 'c', FULL, FULL]],
    ['dropOldest', 1, ['a', 'b', FULL, FULL, 'e']],
    ['dropOldest', 0, ['a', 'b', FULL, FULL, FULL]],
  ] as const)('counts only what cannot start now (%s, limit %i)', async (overflow, limit, expected) => {
    const queue = new ConcurrentQueue({ concurrency: 2, backlog: { limit, overflow } });
    const work = latch();
    const results = outcomes([...'abcde'].map((name) => queue.run(() => work.wait().then(() => name))));
    await settle();
    work.open();
    expect(await results).toEqual(expected);
    await expectClean(queue);
  });

  it('refuses at once on a queue that has no room, and names it', async () => {
    const queue = new SerialQueue({ label: 'q', suspended: true, backlog: { limit: 1 } });
    const [first, second] = submit(queue, 'ab');
    expect(queue.waiting).toBe(1);
    expect((await errorOf(second!)).message).toBe(
      'Queue "q": a task was refused: the backlog of "q" is full (1).',
    );
    queue.resume();
    expect(await first).toBe('a');
  });

  it('counts the queues below, and follows them to a new target', async () => {
    const target = new ConcurrentQueue({ backlog: { limit: 2 } });
    const child = new SerialQueue({ target, suspended: true });
    const other = new SerialQueue({ suspended: true });
    const results = outcomes([...submit(child, 'abc'), ...submit(target, 'd'), ...submit(other, 'efg')]);
    await settle();
    child.setTarget();
    other.setTarget(target);
    await settle();
    child.resume();
    other.resume();
    expect(await results).toEqual(['a', 'b', FULL, 'd', 'e', 'f', FULL]);
  });

  it('counts neither delayed tasks, nor retries, nor scheduler actions', async () => {
    const queue = new SerialQueue({ backlog: { limit: 0 } });
    const retried = queue.run(({ attempt }) => (attempt < 3 ? thrower('again')() : attempt), {
      retry: { delay: 1 },
    });
    const delayed = queue.dispatch(() => {}, { delay: Infinity });
    expect(await lastValueFrom(of(1, 2).pipe(observeOn(queue), toArray()))).toEqual([1, 2]);
    expect([await retried, delayed.state]).toEqual([3, 'waiting']);
    delayed.cancel();
  });

  it('copes with a caller that submits again each time it is refused', async () => {
    const queue = new SerialQueue({ suspended: true, backlog: { limit: 0 } });
    const done = latch();
    let left = 20_000;
    const again = () =>
      void (left-- > 0 ? queue.defer(() => NEVER).subscribe({ error: again }) : done.open());
    again();
    await done.wait();
    expect(queue.waiting).toBe(0);
  });
});

describe('keys', () => {
  it('join: the work runs once, and stops when all callers have gone', async () => {
    const queue = new ConcurrentQueue();
    const group = new DispatchGroup();
    const callers = [new AbortController(), new AbortController()];
    const signals: AbortSignal[] = [];
    const results = outcomes(
      callers.map(({ signal }, index) =>
        queue.run((context) => (signals.push(context.signal), NEVER), {
          key: 'k',
          signal,
          group: index ? undefined : group,
        }),
      ),
    );
    await settle();
    callers[0]!.abort('first');
    expect([signals.length, signals[0]!.aborted, group.pending]).toEqual([1, false, 0]);
    callers[1]!.abort('second');
    expect([await results, signals[0]!.aborted]).toEqual([['first', 'second'], true]);
  });

  it('join: every kind of caller shares a failure, and the key is free afterwards', async () => {
    const queue = new ConcurrentQueue();
    const options = { key: NaN };
    const callers = [
      queue.run(thrower('once'), options),
      queue.dispatch(() => 2, options).wait(),
      firstValueFrom(queue.defer(() => [3], options)),
    ];
    expect(await outcomes(callers)).toEqual(['once', 'once', 'once']);
    expect(await queue.run(() => 4, options)).toBe(4);
  });

  it('join: a promise fails if the stream that it joined has no value', async () => {
    const queue = new ConcurrentQueue();
    const stream = lastValueFrom(queue.defer(() => [], { key: 1 }).pipe(toArray()));
    expect(
      await outcomes([stream, queue.run(() => 1, { key: 1 }), queue.dispatch(() => 1, { key: 1 }).wait()]),
    ).toEqual([[], 'EmptyError', 'EmptyError']);
  });

  it('join: a task whose value has come is over, and cannot be joined', async () => {
    const queue = new SerialQueue();
    let loads = 0;
    const load = () => queue.defer(async () => ++loads, { key: 'k' });
    expect(await lastValueFrom(load().pipe(mergeMap(load)))).toBe(2);
  });

  it("join: the shared task gets its new caller's pass, slot or deadlock check", async () => {
    const queue = new SerialQueue({ onDeadlock: 'error' });
    const shared = (on: Queue, reentrant?: boolean) => on.run(() => 'shared', { key: 'k', reentrant });
    const retry = { recover: (_: unknown, view: Queue) => shared(view) };
    const recovered = queue.run(({ attempt }) => (attempt === 1 ? thrower('expired')() : 'recovered'), {
      retry,
    });
    expect(await outcomes([recovered, shared(queue)])).toEqual(['recovered', 'shared']);
    expect(await outcomes([queue.run(() => shared(queue, true)), shared(queue)])).toEqual([
      'shared',
      'shared',
    ]);
    expect(await outcomes([queue.run(() => shared(queue)), shared(queue)])).toEqual([
      'DeadlockError',
      'DeadlockError',
    ]);
  });

  it('join: an item waits for its own dependencies first', async () => {
    const queue = new ConcurrentQueue();
    const work = latch<string>();
    const first = queue.dispatch(work.wait, { key: 'k' });
    const joiner = (dependency: () => unknown) =>
      queue.dispatch(() => 'own', { key: 'k', after: [queue.dispatch(dependency)] }).wait();
    const results = outcomes([joiner(thrower('no')), joiner(() => {}), joiner(() => first.wait())]);
    await settle();
    work.open('shared');
    expect(await results).toEqual(['DependencyError', 'shared', 'own']);
    await expectClean(queue);
  });

  it.each([SerialQueue, ConcurrentQueue])(
    'replace: the newcomer has its place at once, so a later barrier waits for it',
    async (Class) => {
      const queue = new Class();
      const options = { key: 'k', onDuplicate: 'replace' } as const;
      const work = latch();
      const order: string[] = [];
      queue.dispatch(work.wait, options);
      await settle();
      queue.dispatch(() => order.push('newcomer'), options);
      queue.barrier.dispatch(() => order.push('barrier'));
      await settle();
      work.open();
      await queue.whenIdle();
      expect(order).toEqual(['newcomer', 'barrier']);
    },
  );

  it('replace: the newest runs when the cancelled one has let go', async () => {
    const queue = new ConcurrentQueue();
    const options = { key: 'k', onDuplicate: 'replace' } as const;
    const work = latch();
    const first = queue.run(work.wait, options);
    await settle();
    const rest = [queue.dispatch(() => 'b', options), queue.dispatch(() => 'c', options)];
    expect((await errorOf(first)).message).toContain('was replaced');
    await settle();
    expect(rest.map(({ state }) => state)).toEqual(['cancelled', 'waiting']);
    work.open();
    expect(await rest[1]!.wait()).toBe('c');
  });
});

describe('close', () => {
  it('refuses new tasks here and below, and finishes the accepted ones and what they submit', async () => {
    const queue = new ConcurrentQueue({ label: 'q' });
    const child = new SerialQueue({ label: 'child', target: queue });
    const elsewhere = new SerialQueue();
    const accepted = queue.run(() => elsewhere.run(() => child.run(() => 'nested')), { key: 'k', delay: 1 });
    const closed = queue.close();
    const refused = [
      child.run(() => {}),
      queue.run(() => {}, { key: 'k', onDuplicate: 'replace' }),
      elsewhere.run(() => queue.run(() => {})),
    ];
    expect((await errorOf(refused[0]!)).message).toBe(
      'Queue "child": a task was refused, because "q" is closed.',
    );
    expect(await outcomes([accepted, ...refused])).toEqual([
      'nested',
      ...refused.map(() => 'QueueClosedError'),
    ]);
    await closed;
    await queue.close();
  });

  it('runs a notification that was asked for before', async () => {
    const queue = new SerialQueue();
    let notified = false;
    queue.dispatch(() => {}).notify(queue, () => (notified = true));
    await queue.close();
    expect(notified).toBe(true);
  });

  it('drops no scheduler action, and nor does cancelAll', async () => {
    const queue = new SerialQueue();
    await queue.close();
    const value = firstValueFrom(of(1).pipe(observeOn(queue)));
    queue.cancelAll();
    expect(await value).toBe(1);
  });

  it("waits for latestMap's last value", async () => {
    const queue = new SerialQueue();
    const saved: number[] = [];
    const edits = new Subject<number>();
    edits.pipe(latestMap(queue, (edit) => sleep(5).then(() => saved.push(edit)))).subscribe();
    edits.next(1);
    await queue.events$.pipe(first(({ type }) => type === 'started')).forEach(() => {});
    edits.next(2);
    await queue.close();
    expect(saved).toEqual([1, 2]);
  });
});

it('whenIdle waits for delayed tasks, and not for delayed scheduler actions', async () => {
  const queue = new SerialQueue();
  const action = timer(60_000, queue).subscribe();
  const delayed = queue.dispatch(() => {}, { delay: 5 });
  await queue.whenIdle();
  expect(delayed.state).toBe('succeeded');
  action.unsubscribe();
});
