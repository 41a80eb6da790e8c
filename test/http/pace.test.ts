import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, Pace, type ConcurrentQueueOptions } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import { atRandom, perSecond, serve } from '../overload/servers.js';
import { after, useFakeTime } from '../support/fake-time.js';
import { fakeApi, later, noJitter, post, reply, type Answer } from './fake-api.js';

useFakeTime();
beforeEach(() => void noJitter());

const tally = (states: unknown[], state: unknown) => states.filter((each) => each === state).length;
const timesOf = (log: string[], path: string) =>
  log.filter((entry) => entry.startsWith(`${path}@`)).map((entry) => Number(entry.split('@')[1]));

/** 300 calls to a server that allows 20 a second. */
async function limited(options?: QueuedFetchOptions, queue?: ConcurrentQueueOptions, headers = {}) {
  const server = serve(perSecond(20, 5, 0), 1);
  const api = fakeApi(async () => reply(await server.call(), headers), options, {
    concurrency: 64,
    ...queue,
  });
  return { ...api, lost: 300 - tally(await after(queue?.pace ? 200_000 : 3_600_000, ...api.many(300)), 200) };
}

it('can be turned off, and loses calls then', async () => {
  expect((await limited()).lost).toBe(0);
  expect((await limited({ pace: false })).lost).toBeGreaterThan(100);
});

it.each([true, false])(
  "gives way to the queue's own Pace, whose `when` gets the status",
  async (isBuiltIn) => {
    const when = vi.fn(({ status }: { status: number }) => status === 429);
    const pace = new Pace({ when });
    expect((await limited({ pace: isBuiltIn }, { pace })).lost).toBe(0);
    expect(pace.limit).toBeLessThan(8);
  },
);

it('leaves a refusal to the hold if `when` does not accept it', async () => {
  const pace = new Pace({ when: () => false });
  expect((await limited({}, { pace })).lost).toBeGreaterThan(100);
  expect(pace.limit).toBe(64);
});

it('keeps every wait that the server names, and loses no call', async () => {
  const server = serve({ ...perSecond(20, 5, 0), way: [0, 0] }, 1);
  let [refusedAt, early] = [-Infinity, 0];
  const api = fakeApi(
    async () => {
      if (Date.now() > refusedAt && Date.now() < refusedAt + 1000) early++;
      if ((await server.call()) === 200) return reply(200);
      refusedAt = Date.now();
      return reply(429, { 'Retry-After': '1' });
    },
    {},
    { concurrency: 64 },
  );
  expect([tally(await after(40_000, ...api.many(300)), 200), early]).toEqual([300, 0]);
});

it('lets all go at once after a first wave of refusals', async () => {
  const api = fakeApi((_, { nth }) => later(10, reply(nth === 1 ? 429 : 200)));
  await after(1000, ...api.statuses('abcd'));
  expect(api.log.slice(4)).toEqual(['a@510', 'b@520', 'c@520', 'd@520']);
});

describe('one request that is refused again and again', () => {
  const refusesB = (options?: QueuedFetchOptions) =>
    fakeApi((_, { path }) => reply(path === 'b' ? 429 : 200), options);

  it('gets its few retries from a server that has let nothing through', async () => {
    const api = refusesB();
    expect([await after(9000, api.status('b')), timesOf(api.log, 'b')]).toEqual([
      [429],
      [0, 500, 1500, 3500],
    ]);
  });

  it('is retried for the five minutes after a success, and keeps no other request waiting', async () => {
    const api = refusesB();
    await after(0, api.status('a'));
    const b = api.status('b');
    expect(await after(299_000, b)).toEqual(['pending']);
    expect(timesOf(api.log, 'b').slice(0, 4)).toEqual([0, 500, 1500, 3500]);
    expect(await after(0, api.status('c'))).toEqual([200]);
    expect(await after(900_000, b)).toEqual([429]);
    expect(timesOf(api.log, 'b').length).toBeLessThanOrEqual(20);
  });

  it('waits no longer than a maxDelay that is set', async () => {
    const api = refusesB({ maxDelay: 100 });
    await after(0, api.status('a'));
    expect([await after(2000, api.status('b')), timesOf(api.log, 'b').length]).toEqual([[429], 20]);
  });
});

it.each([429, 503])('sends each call four times to a server that answers nothing but %i', async (status) => {
  const server = serve({ ...atRandom(1, 0), status }, 1);
  const api = fakeApi(server.fetch, {}, { concurrency: 16 });
  expect(await after(600_000, ...api.many(40))).toEqual(Array(40).fill(status));
  expect(api.log).toHaveLength(4 * 40);
});

it('loses no call of a batch that begins in a window which others have spent', async () => {
  const opensAt = Date.now() + 59_000;
  const api = fakeApi(() => later(40, reply(Date.now() < opensAt ? 429 : 200)), {}, { concurrency: 8 });
  expect(await after(120_000, ...api.many(30))).toEqual(Array(30).fill(200));
});

describe('a request that always fails while others succeed', () => {
  const oneBad =
    (status: number): Answer =>
    (_, { path }) =>
      later(100, reply(path === 'bad' ? status : 200));

  it.each([
    [429, undefined, 20],
    [503, undefined, 20],
    [500, undefined, 4],
    [429, 3, 4],
    [503, 1, 2],
    [429, 0, 1],
  ])('with %i and %s retries is sent %i times', async (status, retries, sent) => {
    const api = fakeApi(oneBad(status), { retries }, { concurrency: 4 });
    const others = setInterval(() => void api.status('good'), 60_000);
    const [answer] = await after(1_200_000, api.status('bad'), ...api.many(100));
    clearInterval(others);
    expect([answer, timesOf(api.log, 'bad').length]).toEqual([status, sent]);
  });

  it('is still retried seconds later, and not only at once', async () => {
    const api = fakeApi((_, { path }) => later(1, reply(path === 'bad' ? 503 : 200)), {}, { concurrency: 8 });
    await after(60_000, api.status('bad'), ...api.many(2000));
    expect(timesOf(api.log, 'bad').at(-1)).toBeGreaterThan(3500);
  });

  it('is sent once if that is not safe to repeat', async () => {
    const api = fakeApi(oneBad(503), {}, { concurrency: 4 });
    await after(9000, ...api.many(20), api.status('bad', post), ...api.many(20));
    expect(timesOf(api.log, 'bad')).toHaveLength(1);
  });
});

describe('a dead host', () => {
  /** When the last call to the live host ends. The other host answers 503 from `diesAt` on. */
  async function liveHostEndsAt(pace: boolean, hostOf: (index: number) => string, diesAt: number) {
    const began = Date.now();
    const isDead = (url: string) => url.includes('dead') && Date.now() - began >= diesAt;
    const server = ({ url }: Request) => (isDead(url) ? later(20, reply(503)) : later(100, reply(200)));
    const fetch = queuedFetch(new ConcurrentQueue({ concurrency: 16 }), { pace, fetch: server });
    let end = 0;
    for (let index = 0; index < 600; index++)
      void fetch(`http://${hostOf(index)}.test/`).then(
        () => hostOf(index) === 'live' && (end = Date.now() - began),
      );
    await after(600_000);
    return end;
  }

  it.each<[string, (index: number) => string, number]>([
    ['among the calls to another', (index) => (index % 2 ? 'live' : 'dead'), 0],
    ['ahead of them', (index) => (index < 300 ? 'dead' : 'live'), 0],
    ['that has worked before', (index) => (index % 2 ? 'live' : 'dead'), 1000],
  ])('%s slows no other', async (_, hostOf, diesAt) => {
    const unpaced = await liveHostEndsAt(false, hostOf, diesAt);
    expect(await liveHostEndsAt(true, hostOf, diesAt)).toBeLessThan(1.1 * unpaced);
  });

  it.each([429, 503])(
    'that answers %i is paced for some minutes and no longer, so its callers hear of it',
    async (status) => {
      let count = 0;
      const api = fakeApi(() => later(10, reply(count++ < 50 ? 200 : status)), {}, { concurrency: 8 });
      // With no pace, each call that is refused holds the queue for 7.5 s.
      expect(tally(await after(status === 429 ? 1_000_000 : 400_000, ...api.many(100)), 'pending')).toBe(0);
    },
  );
});

it.each([5, 'off', new Pace()])('refuses %j for the option', (pace) =>
  expect(() => queuedFetch(new ConcurrentQueue(), { pace: pace as never })).toThrow(
    /"pace" must be true or false, but is .*\. A Pace goes in the options of the queue\./,
  ),
);
