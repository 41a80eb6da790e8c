import { noop } from 'rxjs';
import { aFunction, check, rule } from '../common/check.js';
import { reportUnhandled } from '../platform/report.js';
import type { Caller } from '../tasks/caller.js';
import { bindToCaller } from '../tasks/current.js';
import type { Plan } from '../tasks/plan.js';
import { QueueCore } from '../tasks/queue-core.js';
import { createTicket } from '../tasks/ticket.js';

/** A queue, or a view of one. */
export interface Destination {
  /** @internal */
  readonly core: QueueCore;
  /** @internal */
  readonly defaults: Plan;
  /** Its label. */
  readonly label: string;
}

export const aQueue = /* @__PURE__ */ rule(
  'a queue or a view of one',
  (value) => (value as Partial<Destination> | null | undefined)?.core instanceof QueueCore,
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
  const caller = { ...nobody, isPromised: !queue.core.path().some((core) => core.isClosed) };
  let latest: T;
  const submit = bindToCaller(() =>
    createTicket(queue.core, () => fn(latest), queue.defaults, caller).submit(),
  );
  return (news) => {
    latest = news;
    submit();
  };
}
