import { AsyncLocalStorage } from 'node:async_hooks';
import { concat, lastValueFrom, materialize, of, Subject, take, tap, throwError, timer, toArray } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { explore, type DelayRange } from 'rx-dispatch/explore';
import { sleep } from '../support/helpers.js';
import { rejectionOf } from './support.js';

const options = { seed: 1, runs: 300 };

describe('delay', () => {
  async function durationsOf(range: DelayRange | undefined): Promise<number[]> {
    const seen = new Set<number>();
    await explore(async ({ delay }) => {
      await sleep(7);
      const began = Date.now();
      await delay('request', range);
      seen.add(Date.now() - began);
    }, options);
    return [...seen].sort((a, b) => a - b);
  }

  it('takes each time from min to max, and no other', async () => {
    expect(await durationsOf({ min: 3, max: 6 })).toEqual([3, 4, 5, 6]);
    expect(await durationsOf({ min: 5, max: 5 })).toEqual([5]);
    expect(await durationsOf({ min: 0.5, max: 2.5 })).toEqual([1, 2]);
  });

  it('takes from nothing up to two days if no timer is near', async () => {
    const durations = await durationsOf(undefined);
    expect(durations[0]).toBe(0);
    expect(durations.at(-1)).toBeGreaterThanOrEqual(48 * 3_600_000);
    expect(durations.at(-1)).toBeLessThanOrEqual(48 * 3_600_000 + 1);
    expect(await durationsOf({ max: Number.MAX_VALUE })).toEqual(durations);
  });

  it('ends before a timer of an hour, in its instant on either side, and after it', async () => {
    const seen = new Set<string>();
    await explore(async ({ delay }) => {
      const end = Date.now() + 3_600_000;
      let hasFired = false;
      setTimeout(() => (hasFired = true), 3_600_000);
      await delay('request');
      seen.add(`${Math.sign(Date.now() - end)} ${hasFired}`);
    }, options);
    expect([...seen].sort()).toEqual(['-1 false', '0 false', '0 true', '1 true']);
  });

  it('never makes an order that the ranges rule out', async () => {
    const orders = new Set<string>();
    await explore(async ({ delay }) => {
      let order = '';
      const ranges = { a: { max: 10 }, b: { min: 11, max: 20 }, c: { min: 20, max: 30 } };
      await Promise.all(
        Object.entries(ranges).map(([name, range]) => delay(name, range).then(() => (order += name))),
      );
      orders.add(order);
    }, options);
    expect([...orders].sort()).toEqual(['abc', 'acb']);
  });
});

describe('jitter', () => {
  it('keeps the order of values and of an error, each within its range', async () => {
    const lags = new Set<number>();
    await explore(async ({ jitter }) => {
      const began = Date.now();
      const seen = await lastValueFrom(
        concat(
          timer(0, 1).pipe(take(3)),
          throwError(() => 'oops'),
        ).pipe(
          jitter('network', { min: 2, max: 5 }),
          tap((index) => lags.add(Date.now() - began - (index + 1))),
          materialize(),
          toArray(),
        ),
      );
      expect(seen.map((each) => each.value ?? each.error)).toEqual([0, 1, 2, 'oops']);
    }, options);
    expect([...lags].sort()).toEqual([2, 3, 4, 5]);
  });

  it('delivers nothing after an unsubscription, and leaves its source', async () => {
    await explore(async ({ jitter, delay }) => {
      const source = new Subject<number>();
      const subscription = source
        .pipe(
          jitter('network'),
          tap(() => expect.unreachable()),
        )
        .subscribe();
      source.next(1);
      subscription.unsubscribe();
      expect(source.observed).toBe(false);
      await delay('later');
    }, options);
  });

  it('keeps the async context of each notification, as a timer keeps its own', async () => {
    const storage = new AsyncLocalStorage<string>();
    const read = () => storage.getStore();
    await explore(async ({ jitter }) => {
      const [first, second] = await Promise.all([
        storage.run(
          'a',
          () =>
            new Promise((resolve) =>
              of(1)
                .pipe(jitter('a'))
                .subscribe(() => resolve(read())),
            ),
        ),
        storage.run('b', () => new Promise((resolve) => setTimeout(() => resolve(read()), 5))),
      ]);
      expect([first, second]).toEqual(['a', 'b']);
    }, options);
  });
});

describe('choose', () => {
  it('gives each mix of values', async () => {
    const seen = new Set<string>();
    await explore(
      async ({ choose }) => seen.add(choose('x', ['a', 'b', 'c']) + choose('y', [1, 2]) + choose('z', ['!'])),
      options,
    );
    expect([...seen].sort()).toEqual(['a1!', 'a2!', 'b1!', 'b2!', 'c1!', 'c2!']);
  });
});

describe('bad input', () => {
  const passes = async () => {};

  // Typed as a program in JavaScript is.
  type Untyped = Record<'delay' | 'jitter' | 'choose', (...args: unknown[]) => never>;

  it.each<[number | ((helpers: Untyped) => unknown), object | undefined, RegExp]>([
    [5, undefined, /explore: "scenario" must be a function, but is 5/],
    [passes, { runs: 0 }, /"runs" must be .* but is 0/],
    [passes, { seed: 1.5 }, /"seed" must be a whole number, but is 1.5/],
    [passes, { replay: 'v1:' }, /"replay" must be the `replay` of an earlier failure, but is "v1:"/],
    [passes, { run: 5 }, /unknown option "run"/],
    [() => 5, undefined, /"scenario" must return a promise or an Observable, but returns 5/],
    [
      ({ delay }) => void delay('a'),
      undefined,
      /must return a promise or an Observable, but returns undefined/,
    ],
    [({ delay }) => delay(100), undefined, /delay: "label" must be a string, but is 100/],
    [({ delay }) => delay('a', { min: -1 }), undefined, /delay\("a"\): "min" must be .* but is -1/],
    [
      ({ delay }) => delay('a', { min: 5, max: 2 }),
      undefined,
      /"max" must be at least "min", which is 5, but is 2/,
    ],
    [({ jitter }) => of(1).pipe(jitter('a', { most: 1 })), undefined, /jitter\("a"\): unknown option "most"/],
    [
      async ({ choose }) => choose('a', []),
      undefined,
      /choose\("a"\): "values" must be an array of one value or more/,
    ],
    [async ({ choose }) => choose('a', 'xy'), undefined, /"values" must be an array .* but is "xy"/],
  ])('is refused, and not told as a race: %#', async (scenario, options, message) => {
    const error = await rejectionOf(scenario as never, options);
    expect(error.name).toMatch(/^(Type|Range)Error$/);
    expect(error.message).toMatch(message);
  });

  it('is refused even if the scenario catches the error', async () => {
    const error = await rejectionOf(({ delay }) => (async () => delay('a', { max: NaN }))().catch(() => {}));
    expect(error.message).toMatch(/"max" must be .* but is NaN/);
  });
});
