import { expect, it } from 'vitest';
import { queuedFetch } from 'rx-dispatch/http';
import { useDeployment } from './support/deployment.js';
import { until } from './support/fixture.js';

const redis = useDeployment();

it('a 429 to one process holds the others, though its request is not retried', async () => {
  const [first, second] = [redis.queue({ concurrency: 2 }), redis.queue({ concurrency: 2 })];
  const refuse = async () => new Response('no', { status: 429, headers: { 'Retry-After': '30' } });
  const options = { retries: 0, task: { cost: { tokens: 5 } }, fetch: refuse };
  expect(await (await queuedFetch(first, options)('http://api.test/')).text()).toBe('no');
  // The hold is on its way to Redis, so some may still get in.
  await until(() => expect(second.run(() => 'ran', { maxWait: 300 })).rejects.toThrow('did not start'));
  first.cancelAll();
});
