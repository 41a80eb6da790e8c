import { of } from 'rxjs';
import { Semaphore } from 'rx-dispatch';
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
