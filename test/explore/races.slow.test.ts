import { describe, expect, it } from 'vitest';
import { explore, type Scenario } from 'rx-dispatch/explore';
import { sleep } from '../support/helpers.js';
import { RACES } from './races.js';
import { check, failureOf, SEEDS } from './support.js';

describe.each(Object.entries(RACES))('%s', (_, { faulty, corrected }) => {
  it('is found on each of 20 seeds, told in a few lines, and repeated by its replay', async () => {
    for (const seed of SEEDS) {
      const { message, replay } = await failureOf(faulty, { seed });
      expect(message.match(/^ +(\d+ ms|not yet) /gm)?.length).toBeLessThanOrEqual(6);
      expect(message).toContain(`{ replay: '${replay}' }`);
      expect(await failureOf(faulty, { replay, seed: 0 })).toMatchObject({ message, replay, runs: 1 });
    }
  });

  it('is gone from the corrected program', async () => {
    expect(await explore(corrected, { seed: 1 })).toEqual({ runs: 1000 });
  });
});

describe('a search', () => {
  it('is the same for one seed, and differs with another', async () => {
    const timesFor = async (seed?: number) => {
      const times: number[] = [];
      await explore(({ delay }) => delay('a').then(() => times.push(Date.now() + Math.random())), {
        seed,
        runs: 20,
      });
      return times;
    };
    expect(await timesFor(7)).toEqual(await timesFor(7));
    expect(await timesFor(7)).not.toEqual(await timesFor(8));
    expect(await timesFor()).not.toEqual(await timesFor());
  });

  it('reaches a choice that comes after 150 others', async () => {
    const { message } = await failureOf(
      async ({ choose }) => {
        for (let step = 1; step <= 200; step++) if (choose('cancel', [false, true])) return check(step < 150);
      },
      { seed: 2 },
    );
    expect(message).toMatch(/"cancel" #1[5-9]\d is true/);
  });

  it('lets a loop that polls see what it waits for', async () => {
    const scenario: Scenario = async ({ delay }) => {
      let isReady = false;
      void delay('job').then(() => (isReady = true));
      while (!isReady) await delay('poll');
      isReady = false;
      void delay('job').then(() => (isReady = true));
      while (!isReady) await sleep(10);
    };
    expect(await explore(scenario, { seed: 1 })).toEqual({ runs: 1000 });
  });

  it('lets a loop that retries succeed in the end, and does not make it ever longer', async () => {
    let longest = 0;
    await explore(
      async ({ delay, choose }) => {
        for (let attempts = 1; choose('fails', [true, false]); attempts++) {
          await delay('request');
          longest = Math.max(longest, attempts);
        }
      },
      { seed: 1 },
    );
    expect(longest).toBeGreaterThan(100);
    expect(longest).toBeLessThan(600);
  });

  it('lets a loop that polls reach its deadline', async () => {
    const scenario: Scenario = async ({ delay }) => {
      for (const end = Date.now() + 300_000; Date.now() < end;) await delay('poll');
    };
    expect(await explore(scenario, { seed: 1 })).toEqual({ runs: 1000 });
  });

  it('does not take the backlog of a long wait for a run that never stops', async () => {
    let most = 0;
    const scenario: Scenario = async ({ delay }) => {
      let backlog = 0;
      const timers = [setInterval(() => backlog++, 100), setTimeout(() => {}, 3_600_000)];
      await delay('connect');
      timers.forEach(clearTimeout);
      for (most = Math.max(most, backlog); backlog > 0; backlog--) await delay('send', { max: 10 });
    };
    expect(await explore(scenario, { seed: 1, runs: 50 })).toEqual({ runs: 50 });
    expect(most).toBeGreaterThanOrEqual(10_000);
  });

  it('crosses an expiry with a delay that may take no time', async () => {
    const scenario: Scenario = async ({ delay }) => {
      const expiry = Date.now() + 47_000;
      await delay('idle');
      if (Date.now() < expiry) await delay('call', { max: 5 }).then(() => check(Date.now() < expiry));
    };
    for (const seed of SEEDS)
      expect((await failureOf(scenario, { seed })).message).toContain('47000 ms  "call"');
  });

  it('lets a timer fire beside a loop of delays or of immediates', async () => {
    const scenario: Scenario = async ({ delay }) => {
      let isOver = false;
      setTimeout(() => (isOver = true), 3);
      while (!isOver) await delay('spin');
      setTimeout(() => (isOver = false), 3);
      while (isOver) await new Promise(setImmediate);
    };
    expect(await explore(scenario, { seed: 1, runs: 50 })).toEqual({ runs: 50 });
  });
});
