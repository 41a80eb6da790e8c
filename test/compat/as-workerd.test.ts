// The code for Cloudflare Workers, on Node, where it is quick to debug. Real requests are in workerd.ts.
import { AsyncLocalStorage } from 'node:async_hooks';
import { SerialQueue } from 'rx-dispatch';
import { expect, it, vi } from 'vitest';
import { sleep } from '../support/helpers.js';
import { checkContract } from './runtime-project/contract.mjs';

vi.hoisted(() => vi.stubGlobal('navigator', { userAgent: 'Cloudflare-Workers' }));

it('keeps the contract of all runtimes', async () => {
  expect(await checkContract(AsyncLocalStorage)).toBeGreaterThan(0);
});

it('keeps a request going only while it has tasks', async () => {
  const [set, clear] = [vi.spyOn(globalThis, 'setInterval'), vi.spyOn(globalThis, 'clearInterval')];
  const queue = new SerialQueue();
  await Promise.all([1, 2, 3].map(() => queue.run(() => sleep(1))));
  expect(set).toHaveBeenCalledOnce();
  expect(clear).toHaveBeenCalledExactlyOnceWith(set.mock.results[0]!.value);
});
