import { AsyncLocalStorage } from 'node:async_hooks';
import {
  firstValueFrom,
  lastValueFrom,
  map,
  NEVER,
  of,
  Subject,
  timer,
  toArray,
  type Observable,
} from 'rxjs';
import {
  assertNotOnQueue,
  assertOnQueue,
  assertOnQueueAsBarrier,
  ConcurrentQueue,
  currentQueue,
  DispatchGroup,
  getSpecific,
  Semaphore,
  SerialQueue,
  SpecificKey,
  trackQueuesAcrossAwait,
} from 'rx-dispatch';
import { chain, dispatchFrom, latestMap, runOn, withSemaphore } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { latch, outcomes, settle, sleep, thrower } from '../support/helpers.js';

it('a task is on its queue and on every target above', async () => {
  const target = new ConcurrentQueue({ label: 'target' });
  const queue = new ConcurrentQueue({ label: 'queue', target });
  await queue.barrier.run(() => {
    expect(currentQueue()).toBe(queue);
    assertOnQueue(target.barrier);
    assertOnQueueAsBarrier(queue);
    expect(() => assertOnQueueAsBarrier(target)).toThrow(
      'expects to run as a barrier on queue "target", but runs on "queue"',
    );
    expect(() => assertNotOnQueue(target)).toThrow('expects not to run on queue "target"');
  });
  await target.run(() => assertNotOnQueue(queue));
  await new SerialQueue().run((context) => assertOnQueueAsBarrier(context.queue));
  expect(() => assertOnQueue(queue)).toThrow('but runs on no queue');
  expect(() => assertOnQueueAsBarrier(queue)).toThrow('but runs on no queue');
});

it('every step of a chain is on the queue', async () => {
  const queue = new SerialQueue();
  expect(await lastValueFrom(of(1).pipe(chain(queue, [() => sleep(1), () => [currentQueue()]])))).toBe(queue);
});

it('specifics are looked up from the current queue upwards', async () => {
  const key = new SpecificKey<string>();
  const target = new ConcurrentQueue();
  const queue = new SerialQueue({ target });
  target.setSpecific(key, 'above');
  expect([getSpecific(key), queue.getSpecific(key), await queue.run(() => getSpecific(key))]).toEqual([
    undefined,
    undefined,
    'above',
  ]);
  queue.setSpecific(key, 'here');
  expect(await queue.run(() => getSpecific(key))).toBe('here');
});

describe("the submitter's async context", () => {
  const storage = new AsyncLocalStorage<string>();
  const read = () => storage.getStore();

  it('is the one that a task runs in, whoever freed the slot', async () => {
    const queue = new SerialQueue();
    const group = new DispatchGroup();
    const semaphore = new Semaphore(0);
    const notified = latch<unknown>();
    const fronts: Record<string, () => Promise<unknown>> = {
      run: () => queue.run(async () => (await sleep(1), read()), { group }),
      defer: () => firstValueFrom(queue.defer(() => [read()])),
      action: () => firstValueFrom(timer(1, queue).pipe(map(read))),
      retry: () =>
        queue.run(({ attempt }) => (attempt === 1 ? thrower('again')() : read()), { retry: { delay: 1 } }),
      dispatchFrom: () => lastValueFrom(dispatchFrom(queue, 'ab', () => [read()])),
      notify: () => (group.notify(queue, () => notified.open(read())), notified.wait()),
      semaphore: () => firstValueFrom(of(1).pipe(map(read), withSemaphore(semaphore))),
    };
    const results = Object.entries(fronts).map(([name, front]) => storage.run(name, front));
    storage.run('releaser', () => semaphore.release());
    expect(await Promise.all(results)).toEqual(Object.keys(fronts));
  });

  it('is the one in which it hears of a timeout, a refusal or a shared result', async () => {
    const queue = new SerialQueue({ backlog: { limit: 3, overflow: 'dropOldest' } });
    const work = latch();
    const hear = (name: string, source: Observable<unknown>) =>
      storage.run(
        name,
        () =>
          new Promise((resolve) =>
            source.subscribe({ next: () => resolve(read()), error: () => resolve(read()) }),
          ),
      );
    const shared = queue.defer(work.wait, { key: 'k' });
    const heard = [
      hear('first', shared),
      hear('joiner', shared),
      hear(
        'dropped',
        queue.defer(() => NEVER),
      ),
    ];
    heard.push(
      hear(
        'timeout',
        queue.defer(() => NEVER, { timeout: 1 }),
      ),
    );
    storage.run('newcomers', () => [1, 2].map(() => queue.dispatch(() => {})));
    await settle();
    work.open();
    expect(await Promise.all(heard)).toEqual(['first', 'joiner', 'dropped', 'timeout']);
  });

  it('is that of the newest value in latestMap', async () => {
    const values = new Subject<void>();
    const result = firstValueFrom(values.pipe(latestMap(new SerialQueue(), () => [read()])));
    for (const name of ['older', 'newer']) storage.run(name, () => values.next());
    expect(await result).toBe('newer');
  });

  it('is left behind by a detached task', async () => {
    const queue = new SerialQueue();
    await queue.run(() => storage.enterWith('leaked'), { detached: true });
    expect(await storage.run('submitter', () => queue.run(read, { detached: true }))).toBeUndefined();
  });

  it('includes the zone, where there is one', async () => {
    const zone = (name: string) => ({
      name,
      get: () => undefined,
      run(fn: (...args: unknown[]) => unknown, _: unknown, args: unknown[]) {
        const outer = Zone.current;
        Zone.current = this;
        try {
          return fn(...args);
        } finally {
          Zone.current = outer;
        }
      },
    });
    const Zone = { root: zone('root'), current: zone('app') };
    await sleep(1);
    vi.stubGlobal('Zone', Zone);
    const queue = new SerialQueue();
    const names = [false, true].map((detached) => queue.run(() => Zone.current.name, { detached }));
    Zone.current = zone('other');
    expect(await Promise.all(names)).toEqual(['app', 'root']);
    vi.unstubAllGlobals();
  });
});

// Last, because it cannot be turned off.
it('trackQueuesAcrossAwait extends all that past await, until the task ends', async () => {
  const queue = new SerialQueue({ onDeadlock: 'error' });
  const afterAwait = <T>(fn: () => T) => queue.run(async () => (await sleep(1), fn()));
  expect(await afterAwait(currentQueue)).toBeUndefined();

  trackQueuesAcrossAwait();
  expect(await afterAwait(currentQueue)).toBe(queue);
  expect(await afterAwait(() => queue.run(() => 'inside', { reentrant: true }))).toBe('inside');
  expect(await outcomes([afterAwait(() => queue.run(() => {}))])).toEqual(['DeadlockError']);
  expect(await lastValueFrom(timer(1).pipe(runOn(queue), map(currentQueue), toArray()))).toEqual([undefined]);
  const { later } = await queue.run(() => ({ later: sleep(1).then(currentQueue) }));
  expect(await later).toBeUndefined();
  const last = afterAwait(() => queue.run(() => 'accepted', { reentrant: true }));
  await queue.close();
  expect(await last).toBe('accepted');
});
