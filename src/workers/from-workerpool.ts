import { check, hasMethod, rule } from '../common/check.js';
import type { Pool, PoolRunOptions } from './types.js';
import { confirmNull, watchReplies } from './workerpool-replies.js';
import { keepCancelledThreadsBusy, shortenGrace } from './workerpool-threads.js';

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
  readonly maxWorkers?: number | undefined;
  readonly workerTerminateTimeout?: number | undefined;
}

const aWorkerpool = rule('a pool from workerpool.pool()', (value) => hasMethod(value, 'exec'));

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
  shortenGrace(pool);
  watchReplies(pool);
  return { maxThreads: pool.maxWorkers, run: (input, options) => run(pool, input, options) };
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
      keepCancelledThreadsBusy(pool);
      // workerpool waits once for the thread to clean up and once for it to exit, and tells nobody when it is gone.
      const grace = pool.workerTerminateTimeout;
      setTimeout(() => setTimeout(() => reject(signal.reason), grace), grace);
    };
    const settle = (answer: (outcome: unknown) => void) => (outcome: unknown) => {
      signal.removeEventListener('abort', onAbort);
      if (!signal.aborted) answer(outcome);
    };
    signal.addEventListener('abort', onAbort);
    const onResult = (result: unknown): void => resolve(result === null ? confirmNull(call) : result);
    call.then(settle(onResult), settle(reject));
  });
}
