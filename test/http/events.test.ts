import { ConcurrentQueue, Quota, type DispatchEvent, type DispatchQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { fakeApi, firstThenOk, reply } from './fake-api.js';
import { openAiLimiter } from './limiters.js';

useFakeTime();

function eventsOf(queue: DispatchQueue, ...types: string[]) {
  const events: DispatchEvent[] = [];
  queue.events$.subscribe(
    (event) => (types.length === 0 || types.includes(event.type)) && events.push(event),
  );
  return events;
}

describe('task.status', () => {
  it('tells ten requests that have run out of retries on a 503 from ten that were served', async () => {
    const api = fakeApi((_, { path }) => reply(Number(path) < 10 ? 503 : 200), { pace: false });
    const events = eventsOf(api.queue, 'succeeded');
    await after(60_000, ...api.many(20));
    expect(events.map(({ task }) => task!.status)).toEqual([...Array(10).fill(200), ...Array(10).fill(503)]);
  });

  it('is absent before the first response, and is the latest one from then on', async () => {
    const api = fakeApi(firstThenOk(() => reply(502)));
    const events = eventsOf(api.queue);
    await after(5000, api.status('a'));
    expect(
      events.map(({ type, task }) => `${type} ${'status' in task! ? task.status : '-'}`).join(', '),
    ).toBe(
      'submitted -, ready -, started -, retrying 502, released 502, ready 502, started 502, released 200, succeeded 200',
    );
  });

  it('is absent for a request that no server has answered', async () => {
    const api = fakeApi(() => Promise.reject(new TypeError('fetch failed')), { retries: 0 });
    const events = eventsOf(api.queue, 'failed');
    await after(10, api.status('a'));
    expect(events.map(({ task }) => 'status' in task!)).toEqual([false]);
  });
});

describe('a wait for a learned quota', () => {
  /** Two requests in ten seconds, and then a third that has to wait. */
  async function throttled() {
    let left = 2;
    const headers = () => ({ RateLimit: `limit=2, remaining=${Math.abs(--left)}, reset=10` });
    const api = fakeApi(() => reply(200, headers()), {}, { concurrency: 1 });
    const events = eventsOf(api.queue, 'throttled', 'unthrottled');
    const statuses = api.statuses('abc');
    await after(100, ...statuses);
    return { events, statuses, quota: events[0]!.quota! };
  }

  it('is throttled and unthrottled, with one quota that tells what the server has said', async () => {
    const { events, statuses, quota } = await throttled();
    expect([quota.unit, quota.limit, quota.per, quota.available]).toEqual(['requests', 2, 10_000, 0]);

    expect(await after(11_000, ...statuses)).toEqual([200, 200, 200]);
    expect(events.map(({ type, time }) => [type, time - events[0]!.time])).toEqual([
      ['throttled', 0],
      ['unthrottled', 10_000],
    ]);
    expect(events[1]!.quota).toBe(quota);
    expect(quota.available).toBe(1);
  });

  it('shows a quota that can only be read, and is no Quota', async () => {
    const { quota } = await throttled();
    expect(quota).not.toBeInstanceOf(Quota);
    // @ts-expect-error Only a Quota takes reports.
    expect(quota.report).toBeUndefined();
    // @ts-expect-error The limit is the server's.
    expect(() => (quota.limit = 5)).toThrow(TypeError);
    // @ts-expect-error A queue takes only a Quota.
    expect(() => new ConcurrentQueue({ quotas: [quota] })).toThrow('"quotas[0]" must be a Quota');
  });

  it('names the quota that is in the way, beside a declared one', async () => {
    const limiter = openAiLimiter({ requests: 100, tokens: 1000, per: 60_000 });
    const starts = new Quota({ limit: 1, per: 1000 });
    const api = fakeApi(
      () => reply(200, limiter(400).headers),
      { task: () => ({ cost: { tokens: 400 } }) },
      { quotas: [starts] },
    );
    const events = eventsOf(api.queue, 'throttled');
    await after(60_000, ...api.many(3));
    const names = events.map(({ quota }) =>
      quota === starts ? 'declared' : `${quota!.limit} ${quota!.unit}`,
    );
    expect([...new Set(names)]).toEqual(['declared', '1000 tokens']);
  });
});
