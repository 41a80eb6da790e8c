import type { Attributes } from '@opentelemetry/api';
import { isSamplingItself } from '../failures/samples.js';
import type { Attempt } from '../tasks/attempt.js';
import { isSuccess, type Cancellation, type Outcome } from '../tasks/caller.js';
import { replies } from '../tasks/replies.js';
import type { Task } from '../tasks/task.js';
import { ERROR_TYPE, errorTypeOf, OUTCOME, STATUS } from './attributes.js';

const withValue = /* @__PURE__ */ new WeakSet<Attempt>();

/** The hook `value`. A request's values do not count: Angular's first says only that the request has left. */
export function noteValue({ attempt }: Task): void {
  if (attempt && !isSamplingItself(attempt)) withValue.add(attempt);
}

/**
 * How the running attempt of a task has fared, as attributes. That is not always its `outcome`:
 *
 * - A request that ends with a 503 succeeds as a task, since its caller gets the response. Here it has failed.
 * - `firstValueFrom` cancels a task as soon as it has the value. Here an attempt that has given a value, or got a good
 *   response, has succeeded though it is cancelled.
 */
export function resultOfAttempt(task: Task, outcome: Outcome, detail: unknown): Attributes {
  const attempt = task.attempt as Attempt;
  const latest = replies.get(task);
  const reply = latest?.attempt === attempt.number ? latest : undefined;
  const status = reply && { [STATUS]: reply.status };
  if (reply?.isFailure) return { [OUTCOME]: 'failed', [ERROR_TYPE]: String(reply.status), ...status };
  const result = resultOf(outcome, detail);
  const isServed = result[OUTCOME] === 'cancelled' && (reply || withValue.has(attempt));
  return { ...(isServed ? { [OUTCOME]: 'succeeded' } : result), ...status };
}

/** The reasons for a cancellation that nobody has wished for: Redis is away, or an `AbortSignal.timeout` has run out. */
const FAULTS = ['LeaseLostError', 'TimeoutError'];

/** `detail` is the error or the `Cancellation`. */
export function resultOf(outcome: Outcome, detail: unknown): Attributes {
  if (isSuccess(outcome)) return { [OUTCOME]: 'succeeded' };
  const type = errorTypeOf(outcome === 'failed' ? detail : (detail as Cancellation).reason);
  const hasFailed = outcome === 'failed' || FAULTS.includes(type);
  return hasFailed ? { [OUTCOME]: 'failed', [ERROR_TYPE]: type } : { [OUTCOME]: 'cancelled' };
}
