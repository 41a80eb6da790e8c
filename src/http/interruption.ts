import { InterruptedError } from '../common/errors.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** The request that a body belongs to. None of this may lead back to the response. */
export interface Owner {
  readonly queue: TaskQueue;
  readonly label: string | undefined;
  /** The caller's own. */
  readonly signal: AbortSignal | undefined;
}

/** The error that the reader of a body gets, when we cut that body short for `reason`. */
export function errorForReader(reason: unknown, { queue, label, signal }: Owner): unknown {
  if (signal?.aborted) return signal.reason;
  if ((reason as Error | null | undefined)?.name === 'TimeoutError') return reason;
  const details = { queue: queue.label, task: label, cause: reason };
  return new InterruptedError(`${queue.title}: the body of "${label}" was cut short.`, details);
}
