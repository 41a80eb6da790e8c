import { ConcurrentQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';

it('keeps a rate limit as the tasks themselves see the time', async () => {
  const queue = new ConcurrentQueue({ rateLimit: { limit: 3, per: 20 } });
  const times = await Promise.all(Array.from({ length: 18 }, () => queue.run(() => Date.now())));
  for (let index = 3; index < times.length; index++)
    expect(times[index]! - times[index - 3]!).toBeGreaterThanOrEqual(20);
});
