interface Watched {
  readonly isIdle: boolean;
  readonly target: Watched | undefined;
  /** Told once, when it is next idle. */
  idleWaiters: (() => void)[] | undefined;
  /** Told each time. */
  readonly onIdleOrSuspend: (() => void) | undefined;
}

let postponed = 0;
const toCheck: Watched[] = [];

/**
 * A task leaves its queue before its caller hears, and that caller may submit what comes next. Until the matching
 * `noticeIdle`, no queue is said to be idle, whatever other tasks end meanwhile.
 */
export function postponeIdle(): void {
  postponed++;
}

/** Tells those who wait for `queue`, or for a target above it, if no task is left there. */
export function noticeIdle(queue: Watched | undefined): void {
  if (--postponed > 0) return void (queue?.isIdle && toCheck.push(queue));
  tellIfIdle(queue);
  while (toCheck.length > 0) tellIfIdle(toCheck.pop());
}

function tellIfIdle(queue: Watched | undefined): void {
  for (; queue?.isIdle; queue = queue.target) {
    queue.onIdleOrSuspend?.();
    const waiters = queue.idleWaiters;
    queue.idleWaiters = undefined;
    if (waiters) for (const resolve of waiters) resolve();
  }
}
