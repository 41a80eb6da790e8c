import { AbortError, TimeoutError } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { onAbort } from '../platform/abort.js';
import type { QueueCore } from '../queues/queue-core.js';
import type { Body } from './body.js';
import { errorForReader, type Owner } from './interruption.js';

/** What would have ended a request's task. */
export interface Ends extends Owner {
  readonly queue: QueueCore;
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
function watch(body: WeakRef<Body>, ends: Ends): Stop {
  const { queue, label, signal, timeLeft } = ends;
  const abort = (reason: unknown): void => body.deref()?.abort(errorForReader(reason, ends));
  const errorOf = (Class: typeof AbortError, fate: string): Error =>
    new Class(`${queue.title}: the body of "${label}" ${fate}.`, { queue: queue.label, task: label });
  const stops = [
    queue.clock.after(timeLeft, () => abort(errorOf(TimeoutError, 'timed out')), false),
    onCancelAll(queue, () => abort(errorOf(AbortError, 'was cancelled'))),
    signal && onAbort(signal, () => abort(signal.reason)),
  ];
  return () => stops.splice(0).forEach((stop) => stop?.());
}

/** Has `cancelAll`, on `queue` or on a target above, call `cancel`. */
function onCancelAll(queue: QueueCore, cancel: () => void): Stop {
  const sets = queue.path().map((core) => (core.cancellers ??= new Set()).add(cancel));
  return () => sets.forEach((set) => set.delete(cancel));
}
