import { Worker, type ConnectionOptions, type Job } from 'bullmq';
import type { Queue } from 'rx-dispatch';

/**
 * Runs the jobs of a BullMQ queue as tasks of `queue`. BullMQ keeps each job, and runs it again if it fails or its
 * process dies. `queue` decides when it starts, under limits that other work shares.
 */
export function workOn<Data, Result>(
  queue: Queue,
  jobs: { name: string; connection: ConnectionOptions; prefetch: number },
  handle: (job: Job<Data>, signal: AbortSignal) => Promise<Result>,
): Worker<Data, Result> {
  return new Worker<Data, Result>(
    jobs.name,
    // No `retry` here: a job's `attempts` are counted in Redis, and so survive this process.
    (job, _token, signal) => queue.run((task) => handle(job, task.signal), { label: job.name, signal }),
    { connection: jobs.connection, concurrency: jobs.prefetch },
  );
}
