import { Semaphore } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { outcomes } from '../support/helpers.js';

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
