import { noop } from 'rxjs';
import { aFunction, check, rule } from '../common/check.js';
import { reportUnhandled } from '../platform/report.js';
import type { Caller } from '../tasks/caller.js';
import { bindToCaller } from '../tasks/scope.js';
import { TaskQueue } from '../tasks/task-queue.js';

/** A queue, or a view of one. */
export interface Destination {
  /** @internal */
  readonly core: TaskQueue;
  /**
   * Returns what submits `work` for `caller`. If the queue is not closed now, it will take it even if it is then.
   * @internal
   */
  promiseToRun(work: () => unknown, caller: Caller): () => void;
  /** Its label. */
  readonly label: string;
}

export const aQueue = /* @__PURE__ */ rule(
  'a queue or a view of one',
  (value) => (value as Partial<Destination> | null | undefined)?.core instanceof TaskQueue,
);

const nobody: Caller = { kind: 'item', succeeded: noop, failed: reportUnhandled, cancelled: noop };

/** Checks the arguments of a `notify`, and returns what submits it, in the async context of this call. */
export function notification<T>(
  where: string,
  queue: Destination,
  fn: (news: T) => unknown,
): (news: T) => void {
  check(where, 'queue', queue, aQueue);
  check(where, 'fn', fn, aFunction);
  let latest: T;
  const submit = queue.core.clock.host.inOwnRequest(
    bindToCaller(queue.promiseToRun(() => fn(latest), nobody)),
  );
  return (news) => {
    latest = news;
    submit();
  };
}
