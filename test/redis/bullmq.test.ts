import { Queue as Jobs } from 'bullmq';
import { expect, it } from 'vitest';
import { workOn } from '../../docs/examples/bullmq.js';
import { sleep, until, useRedis } from './support/fixture.js';

const redis = useRedis();

it("runs two BullMQ workers' jobs under one limit, and lets BullMQ retry them", async () => {
  const connection = redis.client({ maxRetriesPerRequest: null });
  const jobs = new Jobs<number, number>('mail', { connection });
  await jobs.addBulk(
    Array.from({ length: 30 }, (_, data) => ({ name: 'send', data, opts: { attempts: 2 } })),
  );

  let running = 0;
  let peak = 0;
  const workers = redis.pair({ concurrency: 2 }).map((queue) =>
    workOn<number, number>(queue, { name: 'mail', connection, prefetch: 8 }, async (job, signal) => {
      peak = Math.max(peak, ++running);
      await sleep(10, undefined, { signal });
      running--;
      if (job.data === 7 && job.attemptsMade === 0) throw new Error('try again');
      return job.data * 2;
    }),
  );
  try {
    await until(async () => expect(await jobs.getCompletedCount()).toBe(30));
    const completed = await jobs.getCompleted();
    expect(completed.every((job) => job.returnvalue === job.data * 2)).toBe(true);
    expect(completed.find((job) => job.data === 7)?.attemptsMade).toBe(2);
    expect(peak).toBe(2);
  } finally {
    await Promise.all([...workers, jobs].map((each) => each.close()));
  }
});
