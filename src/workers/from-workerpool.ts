import { check, hasMethod, rule } from '../common/check.js';
import type { Pool, PoolRunOptions } from './types.js';

/** The part of a workerpool pool that `fromWorkerpool` uses. */
export interface Workerpool {
  exec(
    method: string,
    params: unknown[],
    options: { transfer: object[] },
  ): {
    then(onResult: (result: unknown) => void, onError: (error: unknown) => void): unknown;
    cancel(): unknown;
  };
  readonly maxWorkers: number | undefined;
  readonly workerTerminateTimeout: number;
}

const aWorkerpool = rule('a pool from workerpool.pool()', (value) => hasMethod(value, 'exec'));

/** How long workerpool lets a cancelled thread run on unless it is told otherwise, and what it is told here. */
const DEFAULT_GRACE = 1000;
const SHORT_GRACE = 20;

/**
 * Adapts a workerpool pool, which runs on Web Workers in a browser. If its `workerTerminateTimeout` is the
 * default, 1000, this lowers it to 20: a cancelled thread runs on for up to twice that time, and keeps its slot.
 * `pool.terminate()` still gives each thread's `onTerminate` 1000 ms.
 *
 * @example
 * const pool = workerpool.pool(url, { maxWorkers: 4, workerOpts: { type: 'module' } });
 * const cpu = new WorkerQueue<typeof import('./jobs.js')>(fromWorkerpool(pool));
 */
export function fromWorkerpool(pool: Workerpool): Pool {
  check('fromWorkerpool', 'pool', pool, aWorkerpool);
  if (pool.workerTerminateTimeout === DEFAULT_GRACE) shortenGrace(pool);
  return { maxThreads: pool.maxWorkers, run: (input, options) => run(pool, input, options) };
}

/** workerpool has one setting for a cancelled thread and for an orderly end. Only the first should be short. */
function shortenGrace(
  pool: Workerpool & { workers?: object[]; terminate?(...args: unknown[]): unknown },
): void {
  // Each thread has a copy of the setting, made when it started.
  const giveThreads = (workerTerminateTimeout: number): void =>
    pool.workers?.forEach((worker) => Object.assign(worker, { workerTerminateTimeout }));

  Object.assign(pool, { workerTerminateTimeout: SHORT_GRACE });
  giveThreads(SHORT_GRACE);
  const terminate = pool.terminate?.bind(pool);
  if (!terminate) return;
  pool.terminate = (...args) => {
    giveThreads(DEFAULT_GRACE);
    return terminate(...args);
  };
}

function run(
  pool: Workerpool,
  input: unknown,
  { name, signal, transferList }: PoolRunOptions,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    // An input that workerpool fails to send leaves its thread marked as busy for good, so try it here first.
    const sent = structuredClone({ input, transferList }, { transfer: transferList });
    const call = pool.exec(name, [sent.input], { transfer: sent.transferList });

    const onAbort = (): void => {
      // Not returned: Node would take the thenable that `cancel` gives for the listener's own failure.
      call.cancel();
      // workerpool waits once for the thread to clean up and once for it to exit, and tells nobody when it is gone.
      const grace = pool.workerTerminateTimeout;
      setTimeout(() => setTimeout(() => reject(signal.reason), grace), grace);
    };
    const settle = (answer: (outcome: unknown) => void) => (outcome: unknown) => {
      signal.removeEventListener('abort', onAbort);
      if (!signal.aborted) answer(outcome);
    };
    signal.addEventListener('abort', onAbort);
    call.then(settle(resolve), settle(reject));
  });
}
