// This reaches past workerpool's public interface. Each part does nothing where a version lacks what it needs.

interface Internals {
  workerTerminateTimeout?: number | undefined;
  workers?: Thread[];
  terminate?: (...args: unknown[]) => unknown;
}

interface Thread {
  /** A copy of the pool's, made when the thread started. */
  workerTerminateTimeout?: number;
  /** The cancelled calls that it is asked to clean up after. */
  tracking?: object;
  busy: () => boolean;
}

/** How long workerpool lets a thread run on unless it is told otherwise, and what it is told here. */
const DEFAULT_GRACE = 1000;
const SHORT_GRACE = 20;

/** workerpool has one setting for a cancelled thread and for an orderly end. Only the first should be short. */
export function shortenGrace(pool: Internals): void {
  if (pool.workerTerminateTimeout !== DEFAULT_GRACE) return;
  const giveThreads = (grace: number): void => {
    for (const thread of pool.workers ?? []) thread.workerTerminateTimeout = grace;
  };
  pool.workerTerminateTimeout = SHORT_GRACE;
  giveThreads(SHORT_GRACE);

  const terminate = pool.terminate?.bind(pool);
  if (!terminate) return;
  pool.terminate = (...args) => {
    giveThreads(DEFAULT_GRACE);
    return terminate(...args);
  };
}

/** From 9.2.0 to 10.0.2, workerpool takes a cancelled thread for idle, and hands it a call that then dies with it. */
export function keepCancelledThreadsBusy(pool: Internals): void {
  for (const thread of pool.workers ?? []) {
    const isCleaningUp = (): boolean => Object.keys(thread.tracking ?? {}).length > 0;
    if (!isCleaningUp() || thread.busy()) continue;
    const isBusy = thread.busy.bind(thread);
    thread.busy = () => isCleaningUp() || isBusy();
  }
}
