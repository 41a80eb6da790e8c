import { firstValueFrom, lastValueFrom, mergeMap, NEVER, toArray } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, SerialQueue, type Queue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { errorOf, expectClean, latch, outcomes, settle, thrower } from '../support/helpers.js';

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
