import { metrics } from '@opentelemetry/api';
import { ConcurrentQueue, KeyedQueues, Quota, SerialQueue } from 'rx-dispatch';
import { instrument } from 'rx-dispatch/otel';
import { expect, it } from 'vitest';
import { useFakeTime } from '../support/fake-time.js';
import { startSdk } from './sdk.js';

useFakeTime();

it('100,000 keyed child queues make no more series than one', async () => {
  async function seriesWith(keys: number) {
    metrics.disable();
    const { collect } = startSdk(undefined, { onEnd() {} });
    const pool = new ConcurrentQueue({ label: 'pool', concurrency: 64 });
    const quotas = () => [new Quota({ limit: 5, per: 1000 })];
    const users = new KeyedQueues(
      (id: number) => new SerialQueue({ label: `user ${id}`, target: pool, quotas: quotas() }),
    );
    const subscription = instrument(pool);
    const tasks = Array.from({ length: keys }, (_, id) =>
      users.get(id).run(() => id, { label: `task ${id}` }),
    );
    await collect();
    await Promise.all(tasks);
    const points = (await collect()).flatMap(({ dataPoints }) => dataPoints as { attributes: object }[]);
    subscription.unsubscribe();
    return points.map(({ attributes }) => attributes);
  }
  const ofOne = await seriesWith(1);
  expect(ofOne.length).toBeGreaterThanOrEqual(6);
  expect(await seriesWith(100_000)).toEqual(ofOne);
});
