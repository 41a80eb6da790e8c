// Redis 7.2.0 to 7.2.4 hand a round number from a script to a command as "1e+9". `test:compat` runs this on 7.2.4.
import { Quota } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import type { RedisQueueOptions } from 'rx-dispatch/redis';
import { expect, it } from 'vitest';
import { useRedis } from './support/fixture.js';

const redis = useRedis();

it.each<[string, () => Partial<RedisQueueOptions>]>([
  ['a lease of 1e9', () => ({ lease: 1e9 })],
  ['a rate limit per 1e15', () => ({ rateLimit: { limit: 1e9, per: 1e15 } })],
  ['a rate limit that makes keys live for 1e8', () => ({ rateLimit: { limit: 9, per: 1e8 - 10_000 } })],
  ['a window per 1e15', () => ({ quotas: [new Quota({ limit: 9, per: 1e15 })] })],
  ['a bucket per 1e15', () => ({ quotas: [new Quota({ limit: 3, per: 1e15, refill: 'continuous' })] })],
])('starts tasks, barriers and requests with %s', async (_, options) => {
  const queue = redis.queue(options()).with({ maxWait: 5000 });
  const fetch = queuedFetch(queue, { fetch: async () => new Response() });
  const results = [
    queue.run(() => 1),
    queue.run(() => 2, { barrier: true }),
    fetch('http://api.test/').then(({ ok }) => ok),
  ];
  expect(await Promise.all(results)).toEqual([1, 2, true]);
});
