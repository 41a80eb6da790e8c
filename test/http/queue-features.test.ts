// Where requests meet the other features of a queue.
import { expect, it, vi } from 'vitest';
import { ConcurrentQueue, KeyedQueues, trackQueuesAcrossAwait } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';
import { fakeApi, later, reply, URL } from './fake-api.js';

const warnings = useFakeTime();
const spent = () => reply(200, { RateLimit: 'limit=5, remaining=0, reset=30' });

it('an idle key keeps what it has learned', async () => {
  vi.useRealTimers();
  const hosts = new KeyedQueues((_: string) => new ConcurrentQueue());
  const fetch = queuedFetch(() => hosts.get('api'), { fetch: async () => spent(), task: { maxWait: 50 } });
  await fetch(URL);
  for (let round = 0; round < 3; round++) await sleep(5).then(() => gc!());
  await expect(fetch(URL)).rejects.toThrow('did not start');
});

it("a backlog counts the requests that wait for the server's quota", async () => {
  const api = fakeApi(spent, {}, { backlog: { limit: 1 } });
  await after(0, api.status('a'));
  expect(await after(30_000, ...api.statuses('bc'))).toEqual([200, 'QueueFullError']);
});

it('a queue takes what it has learned to a new target, and holds no other queue there', async () => {
  const api = fakeApi(spent);
  const target = new ConcurrentQueue();
  await after(0, api.status('a'));
  const waiting = api.status('b');
  api.queue.setTarget(target);
  expect(
    await after(
      0,
      waiting,
      target.run(() => 'ran'),
    ),
  ).toEqual(['pending', 'ran']);
  expect(await after(30_000, waiting)).toEqual([200]);
});

// Last, since tracking cannot be turned off again.
it('with tracking across await, a refresh may use the outer fetch, and a next request is no nested work', async () => {
  trackQueuesAcrossAwait();
  const refresh = (): Promise<unknown> => sleep(1).then(() => api.status('token'));
  const api = fakeApi(
    (_, { path, nth }) => later(10, reply(path !== 'token' && nth === 1 ? 401 : 200)),
    { refresh },
    { concurrency: 1, onDeadlock: 'error' },
  );
  expect(
    await after(
      5000,
      api.status('a').then(() => api.status('b')),
    ),
  ).toEqual([200]);
  expect([api.log.length, warnings]).toEqual([6, []]);
});
