import { AxiosHeaders } from 'axios';
import { backoff, retryAfter } from 'rx-dispatch';
import { afterEach, expect, it, vi } from 'vitest';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

it('backoff doubles up to its maximum, less its jitter', () => {
  const delays = (delay: ReturnType<typeof backoff>) =>
    [1, 2, 3, 2000].map((attempt) => delay(undefined, attempt));
  expect(delays(backoff())).toEqual([1000, 2000, 4000, 30_000]);
  expect(delays(backoff({ base: 0 }))).toEqual([0, 0, 0, 0]);
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
  expect(delays(backoff({ base: 100, max: 300, jitter: 0.5 }))).toEqual([75, 150, 225, 225]);
  expect(delays(backoff({ base: 100, max: 300, jitter: true }))).toEqual([50, 100, 150, 150]);
});

it.each([
  ['120', 120_000],
  [' 0 ', 0],
  ['1.5', 1500],
  ['Sun, 06 Nov 1994 08:49:37 GMT', 7000],
  ['Sunday, 06-Nov-94 08:49:37 GMT', 7000],
  ['Sun Nov  6 08:49:37 1994', 7000],
  ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
  ['Sun, 99 Nov 1994 99:00:00 GMT', undefined],
  ['-5', undefined],
  ['soon', undefined],
  ['', undefined],
  [null, undefined],
])('retryAfter reads %j as %s', (header, expected) => {
  vi.useFakeTimers({ now: Date.UTC(1994, 10, 6, 8, 49, 30) });
  expect(retryAfter(header)).toBe(expected);
});

it.each([
  [{ 'Retry-After': '2' }, 2000],
  [{ 'Retry-After': '2', 'retry-after-ms': '1500.5' }, 1500.5],
  [{ 'Retry-After': '2', 'retry-after-ms': '-1' }, 2000],
  [{ 'Retry-After': 'Mon, 01 Jan 2001 00:00:30 GMT', Date: 'Mon, 01 Jan 2001 00:00:00 GMT' }, 30_000],
  [{ 'Retry-After': 'Mon, 01 Jan 2001 00:00:30 GMT', Date: 'yesterday' }, 0],
  [{}, undefined],
])('retryAfter reads the headers %j as %s', (headers, expected) => {
  expect(retryAfter(new Headers(headers))).toBe(expected);
});

it.each([
  [{ 'retry-after': '2' }, 2000],
  [{ 'Retry-After': 2, 'Retry-After-Ms': ['150'] }, 150],
  [Object.assign(Object.create(null), { 'retry-after': '2' }), 2000],
  [{ 'retry-after': 'Mon, 01 Jan 2001 00:00:30 GMT', date: 'Mon, 01 Jan 2001 00:00:00 GMT' }, 30_000],
  [{ 'retry-after': undefined }, undefined],
  [new AxiosHeaders({ 'Retry-After': 2 }), 2000],
  [{ 'retry-after': '2', 'retry-after-ms': '1893456009000' }, 2000],
  [{ 'retry-after': '1893456009' }, 9000],
  [{ 'retry-after': '2030-01-01T00:00:09Z' }, 9000],
  [{ 'retry-after': '9, 9' }, 9000],
  [{ 'retry-after': '1000000000' }, 1e12],
])('retryAfter reads the object %j as %s', (headers, expected) => {
  vi.useFakeTimers({ now: Date.UTC(2030, 0) });
  expect(retryAfter(headers)).toBe(expected);
});

it('retryAfter refuses a response in place of its headers', () => {
  expect(() => retryAfter(new Response() as never)).toThrow('"header" must be a string, a Headers');
});
