import { expect, it } from 'vitest';
import { ConcurrentQueue, Quota, type ConcurrentQueueOptions } from 'rx-dispatch';
import { after, useFakeTime } from '../support/fake-time.js';

useFakeTime();

async function observe(options: ConcurrentQueueOptions) {
  const queue = new ConcurrentQueue({ label: 'api', ...options });
  const began = Date.now();
  const events: unknown[] = [];
  queue.events$.subscribe(
    ({ type, time, quota }) =>
      quota && events.push([type, time - began, quota.available, quota.limit, quota.per]),
  );
  const runs = [1, 2, 3].map(() => queue.run(() => {}));
  await after(10);
  const description = queue.describe();
  await after(100, ...runs);
  return { events, description };
}

it('shows a rateLimit as the Quota that it is short for', async () => {
  const terms = { limit: 2, per: 100 };
  const seen = await observe({ rateLimit: terms });
  expect(seen).toEqual(await observe({ quotas: [new Quota(terms)] }));
  expect(seen.events).toEqual([
    ['throttled', 0, 0, 2, 100],
    ['unthrottled', 100, 2, 2, 100],
  ]);
});
