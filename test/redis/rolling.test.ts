// A rolling deployment: processes of the first release and of this one keep one limit side by side.
import type { RedisQueueOptions } from 'rx-dispatch/redis';
import { Quota } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { peakInWindow, until, useRedis } from './support/fixture.js';
import { now, startCounter, startReplica, useReplicaProgram } from './support/processes.js';
import { useReleasedProgram } from './support/released.js';

const RELEASED = '1859112';

describe(`beside commit ${RELEASED}`, () => {
  const redis = useRedis();
  const current = useReplicaProgram();
  const released = useReleasedProgram(RELEASED);
  const start = (program: string, name: string, options: Partial<RedisQueueOptions>) =>
    startReplica(program, { port: redis.server.port, options: { name: 'api', ...options } }, name);

  it('shares slots, barriers and the rate window, under the same keys', async () => {
    const { seen, url } = await startCounter();
    const options = { concurrency: 4, rateLimit: { limit: 40, per: 200 } };
    const programs = [released, current, released, current];
    const replicas = await Promise.all(
      programs.map((program, index) => start(program, `${index}:`, options)),
    );
    for (const replica of replicas) replica.fetch(url, 200, 50);
    expect(await Promise.all(replicas.map((replica) => replica.finish()))).toEqual([[], [], [], []]);

    expect(seen).toMatchObject({ requests: 800, writes: 16, overlaps: 0 });
    expect(seen.peak).toBeLessThanOrEqual(4);
    const starts = replicas.flatMap((replica) => replica.all('started').map(({ at }) => at));
    expect(peakInWindow(starts, 200)).toBeLessThanOrEqual(40);
    expect(await redis.admin.keys('*quota*')).toEqual([]);
  });

  it('holds it for a binding delay', async () => {
    const { url } = await startCounter();
    const old = await start(released, 'old', {});
    const failedAt = now();
    const retry = { count: 0, binding: true, delay: 800 };
    await expect(redis.queue().run(() => Promise.reject(new Error('429')), { retry })).rejects.toThrow('429');
    await until(async () => expect(await redis.admin.exists('rx-dispatch:v1:{api}:hold')).toBe(1));
    old.fetch(url, 1, 9);
    expect(await old.finish()).toEqual([]);
    expect(old.all('started')[0]!.at - failedAt).toBeGreaterThan(795);
  });

  it('does not let it ignore quotas that it knows nothing of', async () => {
    const { seen, url } = await startCounter();
    await redis.queue({ quotas: [new Quota({ limit: 1, per: 60_000 })] }).run(() => {});
    const old = await start(released, 'old', {});
    old.fetch(url, 1, 9);
    expect(await old.finish()).toMatchObject([{ outcome: 'SettingsConflictError' }]);
    expect(seen.requests).toBe(0);
  });
});
