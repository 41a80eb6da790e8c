// The algorithm alone, with no queue and no timers: a loop plays the clock.
import { describe, expect, it } from 'vitest';
import { randomFrom } from '../../src/explore/choosers/random.js';
import { LONGEST_GAP, PaceWindow } from '../../src/pace/pace-window.js';
import { atOnce, atRandom, fixedWindows, perSecond, type Model } from './servers.js';

const trouble = { longestPause: LONGEST_GAP };

/** Makes attempts until all of the model's calls are served. Returns the time taken over the least, and the refusals. */
function play(
  { calls, limiter, least, work = [30, 90], way = [10, 30] }: Model,
  ceiling: number,
  seed: number,
) {
  const random = randomFrom(seed);
  const between = ([from, to]: [number, number]) => Math.round(from + (to - from) * random());
  const admits = limiter(random);
  const window = new PaceWindow(() => ceiling);
  const events: { time: number; happen(): void }[] = [];
  let [now, running, served, refused] = [0, 0, 0, 0];
  const after = (ms: number, happen: () => void) => {
    const index = events.findIndex(({ time }) => time > now + ms);
    events.splice(index < 0 ? events.length : index, 0, { time: now + ms, happen });
  };
  function attempt() {
    const start = window.start(now);
    running++;
    after(between(way), () => {
      const duration = between(work);
      const isServed = admits(now, duration, 0);
      after((isServed ? duration : 0) + between(way), () => {
        running--;
        if (isServed) served++;
        else refused++;
        if (isServed) window.succeed(start, now);
        else window.fail(start, now, trouble);
      });
    });
  }
  while (served < calls) {
    const wait = running < ceiling && served + running < calls ? window.opensIn(now) : Infinity;
    if (wait === 0) attempt();
    else if (now + wait < (events[0]?.time ?? Infinity)) now += wait;
    else {
      now = events[0]!.time;
      events.shift()!.happen();
    }
  }
  const each = (work[0] + work[1]) / 2 + way[0] + way[1];
  return { time: now / Math.max(least, (calls * each) / ceiling), refused };
}

const onLoopback = { way: [0, 1], work: [0, 1] } satisfies Partial<Model>;

describe.each([8, 64])('under a ceiling of %i', (ceiling) => {
  const seeds = [1, 2, 3, 4, 5].map((seed) => seed * ceiling);

  it.each<[string, Model]>([
    ['50 a second', perSecond(50, 10, 1000)],
    ['5 a second', perSecond(5, 3, 400)],
    ['200 a second', perSecond(200, 20, 3000)],
    ['20 a second after a burst of 100', perSecond(20, 100, 1000)],
    ['10 a second with no burst', perSecond(10, 1, 500)],
    ['100 a second on loopback', { ...perSecond(100, 11, 1000), ...onLoopback }],
    ['20 a second, answered in no time', { ...perSecond(20, 5, 1000), way: [0, 0], work: [0, 0] }],
    ['20 a second, far away', { ...perSecond(20, 5, 1000), way: [100, 200] }],
    ['one a second, with answers of 2 to 10 s', { ...perSecond(1, 3, 300), work: [2000, 10_000] }],
    ['one at once', atOnce(1, [100, 300], 300)],
    ['three at once', atOnce(3, [200, 600], 600)],
    ['three at once, for 5 to 15 s', atOnce(3, [5000, 15_000], 300)],
    ['twenty at once', atOnce(20, [100, 300], 2000)],
    ['5% refused at random', atRandom(0.05, 2000)],
  ])('finds %s', (_, model) => {
    for (const seed of seeds) {
      const { time, refused } = play(model, ceiling, seed);
      expect(time).toBeLessThanOrEqual(1.3);
      expect(refused).toBeLessThanOrEqual(2 * ceiling + 0.15 * model.calls);
    }
  });

  it.each([
    [20, 1000],
    [50, 5000],
    [60, 60_000],
  ])('uses each window of %i in %i ms', (most, per) => {
    for (const seed of seeds)
      expect(play(fixedWindows(most, per, 10 * most + 1), ceiling, seed).time).toBeLessThan(1.4);
  });

  it.each([0.15, 0.3, 0.5])('does not slow down for ever if a share of %f fails at any pace', (share) => {
    for (const seed of seeds) expect(play(atRandom(share, 2000), ceiling, seed).time).toBeLessThan(8);
  });
});

/** Starts so many attempts at 0, and fails the first `failures` of them at 100. */
function afterWave(size: number, failures: number) {
  const window = new PaceWindow(() => size);
  const starts = Array.from({ length: size }, () => window.start(0));
  for (const start of starts.splice(0, failures)) window.fail(start, 100, trouble);
  return { window, starts };
}

it('limits nothing for two failures, and to what is left of a wave after more', () => {
  expect([2, 3, 59, 64].map((failures) => afterWave(64, failures).window.limit).map(Math.round)).toEqual([
    Infinity,
    61,
    5,
    1,
  ]);
});

it('limits nothing again after enough successes', () => {
  const { window } = afterWave(64, 64);
  let successes = 0;
  for (let now = 100; window.limit < Infinity; successes++) window.succeed(window.start(now), (now += 100));
  expect(successes).toBeGreaterThan(20);
  expect(successes).toBeLessThan(60);
});

it('is not kept shut by attempts that never end', () => {
  const { window } = afterWave(8, 5);
  expect([window.opensIn(100), window.opensIn(10_000)]).toEqual([9900, 0]);
});

it('pauses for longer and longer while all attempts fail, up to the longest pause, and keeps its limit', () => {
  const { window } = afterWave(8, 8);
  const waits = [];
  for (let now = 100; now < 300_000; now += 100) {
    waits.push(window.opensIn(now));
    now += waits.at(-1)!;
    window.fail(window.start(now), now + 100, trouble);
  }
  expect(waits).toEqual(waits.toSorted((a, b) => a - b));
  expect(waits.at(-1)).toBe(64_900);
  expect(window.limit).toBeCloseTo(0.5);
});
