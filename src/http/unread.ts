import { AbortError, TimeoutError } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { onAbort } from '../platform/abort.js';
import type { QueueCore } from '../queues/queue-core.js';
import type { Body } from './body.js';

/** What would have ended a request's task. None of this may lead back to the response. */
export interface Ends {
  readonly queue: QueueCore;
  readonly label: string | undefined;
  readonly signal: AbortSignal | undefined;
  readonly timeLeft: number;
}

const forgotten = /* @__PURE__ */ new FinalizationRegistry<Stop>((stop) => stop());

/** A body that nobody reads has given its slot back, and so is no task. Whatever would have ended the task still ends the body. */
export function watchUnread(body: Body, ends: Ends): void {
  const stop = watch(new WeakRef(body), ends);
  forgotten.register(body, stop, stop);
  body.listen({
    ended: () => {
      forgotten.unregister(stop);
      stop();
    },
  });
}

/** Weakly, so that a response that its caller has dropped can be collected, which closes its connection. */
function watch(body: WeakRef<Body>, { queue, label, signal, timeLeft }: Ends): Stop {
  const abort = (Class: typeof AbortError, fate: string): void =>
    body
      .deref()
      ?.abort(
        new Class(`${queue.title}: the body of "${label}" ${fate}.`, { queue: queue.label, task: label }),
      );
  const stops = [
    queue.clock.after(timeLeft, () => abort(TimeoutError, 'timed out'), false),
    onCancelAll(queue, () => abort(AbortError, 'was cancelled')),
    signal && onAbort(signal, () => body.deref()?.abort(signal.reason)),
  ];
  return () => stops.splice(0).forEach((stop) => stop?.());
}

/** Has `cancelAll`, on `queue` or on a target above, call `cancel`. */
function onCancelAll(queue: QueueCore, cancel: () => void): Stop {
  const sets = queue.path().map((core) => (core.cancellers ??= new Set()).add(cancel));
  return () => sets.forEach((set) => set.delete(cancel));
}
