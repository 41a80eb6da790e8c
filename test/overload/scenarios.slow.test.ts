// Whole batches against servers that state no limit, in virtual time.
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { Breaker, type ConcurrentQueueOptions } from 'rx-dispatch';
import { randomFrom } from '../../src/explore/choosers/random.js';
import { fakeApi, later, reply } from '../http/fake-api.js';
import { after, useFakeTime } from '../support/fake-time.js';
import { plainTasks, requests, type ClientOf } from './clients.js';
import {
  atOnce,
  fixedWindows,
  oneLimitedEndpoint,
  outage,
  perSecond,
  runBatch,
  serve,
  SERVERS,
  slidingLog,
  type Model,
} from './servers.js';

const warnings = useFakeTime();
beforeEach(() => void vi.spyOn(Math, 'random').mockImplementation(randomFrom(1)));

async function run(
  model: Model,
  clientOf: ClientOf,
  { clients, ...options }: ConcurrentQueueOptions & { concurrency: number; clients?: number },
) {
  const result = await runBatch(
    model,
    { ...options, clients, seed: options.concurrency },
    clientOf(options),
    () => after(4 * 3_600_000),
  );
  expect(warnings).toEqual([]);
  return result;
}

async function expectRight(model: Model, clientOf: ClientOf, concurrency: number) {
  const { lost, time, refused } = await run(model, clientOf, { concurrency });
  expect(lost).toBe(0);
  expect(time).toBeLessThanOrEqual(model.hasWindows ? 1.4 : 1.3);
  if (!model.hasWindows) expect(refused).toBeLessThanOrEqual(2 * concurrency + 0.15 * model.calls);
}

describe.each([8, 64])('at concurrency %i', (concurrency) => {
  describe.each([
    ['queuedFetch', requests],
    ['a Pace', plainTasks],
  ])('%s', (_, clientOf) => {
    it.each(Object.entries(SERVERS))('loses no call, and little time: %s', (_, model) =>
      expectRight(model, clientOf, concurrency),
    );

    it('loses no call to windows of a minute, not even the last', () =>
      expectRight(fixedWindows(60, 60_000, 301), clientOf, concurrency));

    it.each([0, 1000])('loses no call to an outage of 30 s from %i ms on, with a patience', async (from) => {
      const breaker = new Breaker({ patience: 600_000 });
      const { lost, refused } = await run(outage(from, from + 30_000, 2000), clientOf, {
        concurrency,
        breaker,
      });
      expect([lost, breaker.state]).toEqual([0, 'closed']);
      expect(refused).toBeLessThanOrEqual(10 * concurrency);
    });
  });

  it.each<[string, Model]>([
    ['2 a second with a bare 503', { ...perSecond(2, 2, 300), status: 503 }],
    ['one a second with no burst', perSecond(1, 1, 200)],
    ['three at once, for 5 to 15 s', atOnce(3, [5000, 15_000], 300)],
    ['the same with a bare 503', { ...atOnce(3, [5000, 15_000], 300), status: 503 }],
  ])('queuedFetch loses no call to %s', (_, model) => expectRight(model, requests, concurrency));

  it('answers all callers within ten minutes if every request is told to wait for one', async () => {
    const options = { concurrency, breaker: new Breaker() };
    const api = fakeApi(() => later(40, reply(429, { 'Retry-After': '60' })), {}, options);
    expect(new Set(await after(600_000, ...api.many(1000)))).toEqual(new Set([429, 'BreakerOpenError']));
    expect(api.log.length).toBeLessThan(concurrency + 10);
  });
});

it.each([1, Infinity])('loses no call at concurrency %i', async (concurrency) => {
  for (const model of [perSecond(5, 5, 300), fixedWindows(50, 10_000, 201)])
    expect((await run(model, requests, { concurrency })).lost).toBe(0);
});

it('does not take a limit for the noise that has ended before', async () => {
  const limiter: Model['limiter'] = (random) => {
    const admits = perSecond(20, 5, 0).limiter(random);
    let count = 0;
    return (...call) => (++count < 1000 ? random() > 0.3 : count < 1600 || admits(...call));
  };
  const { lost, refused } = await run({ calls: 3000, least: 0, limiter }, requests, { concurrency: 64 });
  expect([lost, refused < 1000]).toEqual([0, true]);
});

describe.each([
  ['queuedFetch', requests],
  ['a Pace', plainTasks],
])('%s', (_, clientOf) => {
  it.each<[string, Model, number, number?]>([
    ['an endpoint that allows one a second, among free ones', oneLimitedEndpoint(10, 1, 1000), 16],
    ['3 in each fixed minute', fixedWindows(3, 60_000, 100), 8],
    ['3 in each fixed minute', fixedWindows(3, 60_000, 100), 64],
    ['10 in each fixed minute', fixedWindows(10, 60_000, 100), 8],
    ['10 in each fixed minute', fixedWindows(10, 60_000, 100), 64],
    ['15 in any minute, refused calls too', slidingLog(15, 60_000, 100, true), 8],
    ['five at once, each for 80 to 120 s', atOnce(5, [80_000, 120_000], 100), 16],
    ['20 a second for thirty clients', perSecond(20, 5, 1500), 8, 30],
  ])('loses no call to %s (%#)', async (_, model, concurrency, clients) => {
    expect((await run(model, clientOf, { concurrency, clients })).lost).toBe(0);
  });

  it('does not take for noise a limit that slow answers fill', async () => {
    const model = atOnce(20, [50, 50], 1500, { share: 0.1, time: 10_000 });
    for (const seed of [1, 2, 3, 4, 5, 6]) {
      const client = clientOf({ concurrency: 64 });
      const { lost, refused } = await runBatch(model, { concurrency: 64, seed }, client, () =>
        after(3_600_000),
      );
      expect([lost, refused < model.calls]).toEqual([0, true]);
    }
  });

  it('uses a burst at once after an idle hour', async () => {
    const call = clientOf({ concurrency: 64 })(serve(perSecond(1, 100, 0), 1));
    const batch = (length: number) => Array.from({ length }, (_, index) => call(index));
    expect(new Set(await after(3_900_000, ...batch(300)))).toEqual(new Set([true]));
    expect(new Set(await after(1000, ...batch(90)))).toEqual(new Set([true]));
  });
});
