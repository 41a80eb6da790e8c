// Whole batches against servers that state no limit, in virtual time.
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { Breaker, ConcurrentQueue, Pace, type ConcurrentQueueOptions } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { randomFrom } from '../../src/explore/choosers/random.js';
import { fakeApi, later, reply } from '../http/fake-api.js';
import { after, useFakeTime } from '../support/fake-time.js';
import {
  atOnce,
  fixedWindows,
  outage,
  perSecond,
  runBatch,
  SERVERS,
  type Client,
  type Model,
  type Server,
} from './servers.js';

const warnings = useFakeTime();
beforeEach(() => void vi.spyOn(Math, 'random').mockImplementation(randomFrom(1)));

type ClientOf = (options: ConcurrentQueueOptions) => (server: Server) => Client;

const requests: ClientOf = (options) => (server) => {
  const fetch = queuedFetch(new ConcurrentQueue(options), { fetch: server.fetch });
  return async () => (await fetch('http://api.test/')).ok;
};

const plainTasks: ClientOf = (options) => (server) => {
  const queue = new ConcurrentQueue({ ...options, pace: new Pace() });
  const call = async () => (await server.call()) === 200 || Promise.reject('refused');
  return () => queue.run(call, { retry: { delay: 100 } });
};

async function run(
  model: Model,
  clientOf: ClientOf,
  options: ConcurrentQueueOptions & { concurrency: number },
) {
  const result = await runBatch(model, { ...options, seed: options.concurrency }, clientOf(options), () =>
    after(3_600_000),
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
