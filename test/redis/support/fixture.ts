import type { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, vi } from 'vitest';
import { queuesOn } from './queues.js';
import { connect, RedisServer } from './server.js';

export { setTimeout as sleep } from 'node:timers/promises';

/** Retries `assertion` until it holds. */
export const until = <T>(assertion: () => T | Promise<T>): Promise<T> =>
  vi.waitFor(assertion, { timeout: 20_000, interval: 5 });

/** One server for the file. Each queue has a client of its own, so to Redis it is another process. */
export function useRedis() {
  const fixture = {
    server: undefined as unknown as RedisServer,
    admin: undefined as unknown as Redis,
    ...queuesOn((options): Redis => connect(fixture.server.port, options)),
  };
  beforeAll(async () => {
    fixture.server = await RedisServer.start();
    fixture.admin = connect(fixture.server.port, { maxRetriesPerRequest: null });
  });
  afterEach(async () => {
    fixture.dropAll();
    await fixture.admin.flushall();
  });
  afterAll(async () => {
    fixture.admin.disconnect();
    await fixture.server.stop();
  });
  return fixture;
}

/** A task that runs until it is told to end, or is cancelled. */
export function blocker() {
  let end = (): void => {};
  let start = (): void => {};
  const started = new Promise<void>((resolve) => (start = resolve));
  const work = ({ signal }: { signal: AbortSignal }) =>
    new Promise<void>((resolve) => {
      end = resolve;
      signal.addEventListener('abort', () => resolve());
      start();
    });
  return { work, started, end: () => end() };
}

/** The most of `times` that lie in any window of `per`. */
export function peakInWindow(times: number[], per: number): number {
  const sorted = times.toSorted((a, b) => a - b);
  let first = 0;
  return sorted.reduce((peak, time, index) => {
    while ((sorted[first] as number) + per <= time) first++;
    return Math.max(peak, index - first + 1);
  }, 0);
}
