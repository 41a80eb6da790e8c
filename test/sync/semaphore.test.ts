import { lastValueFrom, of } from 'rxjs';
import { Semaphore } from 'rx-dispatch';
import { withSemaphore } from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { errorOf, outcomes, sleep, thrower } from '../support/helpers.js';

describe('Semaphore', () => {
  it('is a signal when it starts at 0', async () => {
    const semaphore = new Semaphore(0);
    const waiting = semaphore.acquire();
    semaphore.release(3);
    await waiting;
    expect(semaphore.available).toBe(2);
  });

  it('lets nobody pass a waiter, until that gives up', async () => {
    const semaphore = new Semaphore(2);
    const controller = new AbortController();
    const heavy = errorOf(semaphore.acquire({ weight: 3, signal: controller.signal }));
    expect(semaphore.tryAcquire()).toBe(false);
    const light = semaphore.acquire();
    controller.abort('gone');
    await light;
    expect([await heavy, semaphore.tryAcquire(2), semaphore.tryAcquire(), semaphore.available]).toEqual([
      'gone',
      false,
      true,
      0,
    ]);
  });

  it('returns the permits however run ends', async () => {
    const semaphore = new Semaphore(2);
    const options = { weight: 2 };
    const runs = [
      semaphore.run(() => sleep(1).then(() => semaphore.available), options),
      semaphore.run(thrower('no'), options),
      semaphore.run(() => of(1, 2)),
    ];
    expect(
      await outcomes([...runs, semaphore.run(thrower('ran'), { signal: AbortSignal.abort('gone') })]),
    ).toEqual([0, 'no', 2, 'gone']);
    expect(semaphore.available).toBe(2);
  });
});

it('rejects every waiter of a semaphore that shares the signal, though the first makes room', async () => {
  const semaphore = new Semaphore(2);
  semaphore.tryAcquire();
  const controller = new AbortController();
  const { signal } = controller;
  const results = outcomes([
    semaphore.run(() => 'a', { weight: 2, signal }),
    semaphore.run(() => 'b', { signal }),
    semaphore.run(() => 'c'),
  ]);
  controller.abort('gone');
  expect([await results, semaphore.available]).toEqual([['gone', 'gone', 'c'], 1]);
});

it('rejects a waiter whose permit is released by an earlier listener of its signal', async () => {
  const semaphore = new Semaphore(0);
  const controller = new AbortController();
  controller.signal.addEventListener('abort', () => semaphore.release());
  const results = outcomes([semaphore.acquire({ signal: controller.signal })]);
  controller.abort('gone');
  expect([await results, semaphore.available]).toEqual([['gone'], 1]);
});

describe('a weight above all permits', () => {
  const WAYS = {
    run: (semaphore: Semaphore, weight: number) => semaphore.run(() => 'ran', { weight }),
    withSemaphore: (semaphore: Semaphore, weight: number) =>
      lastValueFrom(of('ran').pipe(withSemaphore(semaphore, { weight }))),
  };

  describe.each(Object.entries(WAYS))('in %s', (_, run) => {
    it('fails at once, and keeps nobody waiting', async () => {
      const semaphore = new Semaphore(512);
      const [heavy, light] = [errorOf(run(semaphore, 600)), run(semaphore, 1)];
      expect(String(await heavy)).toMatch(/^RangeError: .*"weight" must be at most 512.*but is 600/);
      expect([await light, semaphore.available]).toEqual(['ran', 512]);
    });

    it('is not one that the held and the added permits make up for', async () => {
      const semaphore = new Semaphore(10);
      await semaphore.acquire({ weight: 2 });
      const holder = semaphore.run(() => sleep(5), { weight: 8 });
      semaphore.release(2);
      semaphore.release(5);
      expect(await outcomes([run(semaphore, 16), run(semaphore, 15), holder])).toEqual([
        'RangeError',
        'ran',
        undefined,
      ]);
    });

    it('still waits on a semaphore that began at 0', async () => {
      const semaphore = new Semaphore(0);
      semaphore.release(1);
      const waiting = run(semaphore, 3);
      semaphore.release(2);
      expect(await waiting).toBe('ran');
    });
  });
});
