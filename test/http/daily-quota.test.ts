import { expect, it, vi } from 'vitest';
import type { QueuedFetchOptions } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, thrower } from '../support/helpers.js';
import { fakeApi, later, reply } from './fake-api.js';

const warnings = useFakeTime();

const HOUR = 3_600_000;

/** The first request takes the last of a quota that comes back in six hours. */
function spentApi(options?: QueuedFetchOptions) {
  const resetAt = Date.now() + 6 * HOUR;
  let count = 0;
  function answer() {
    if (Date.now() >= resetAt) return reply(200);
    const reset = String(Math.ceil((resetAt - Date.now()) / 1000));
    return reply(count++ === 0 ? 200 : 429, { 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': reset });
  }
  return fakeApi(() => later(10, answer()), options, { concurrency: 1 });
}

const tally = (states: unknown[], state: unknown) => states.filter((each) => each === state).length;

it('lets one of 1,000 calls through each minute, and warns once of the ways out', async () => {
  const calls = spentApi().many(1000);
  await after(100);
  expect(warnings).toEqual([expect.stringMatching(/"api".*21600 s.*raise "maxDelay".*maxWait.*cancelAll/)]);
  expect(tally(await after(10 * 60_000 + 1000, ...calls), 429)).toBe(10);
  expect(warnings).toHaveLength(1);
});

it('warns of calls that come after the quota was spent', async () => {
  const api = spentApi();
  await after(100, api.status('last'));
  expect(warnings).toEqual([]);
  await after(60_000, ...api.many(3));
  expect(warnings).toHaveLength(1);
});

it('answers the calls as usual in a test set-up whose console.warn throws', async () => {
  const unhandled = collectUnhandled();
  vi.mocked(console.warn).mockImplementation(thrower('no warnings, please'));
  const calls = spentApi().many(3);
  expect(await after(3 * 60_000, ...calls)).toEqual([200, 429, 429]);
  expect(unhandled).toEqual(['no warnings, please']);
});

it('is waited for, with no warning, when maxDelay is raised', async () => {
  const states = await after(7 * HOUR, ...spentApi({ maxDelay: 24 * HOUR }).many(1000));
  expect([tally(states, 200), warnings]).toEqual([1000, []]);
});

it('fails the calls early with a maxWait', async () => {
  const states = await after(5000, ...spentApi({ task: { maxWait: 5000 } }).many(1000));
  expect(tally(states, 'pending')).toBe(0);
});
