import type { MonoTypeOperatorFunction } from 'rxjs';
import { check, checkOptions } from '../src/common/check.js';
import type { Queue } from '../src/queues/queue.js';
import { retrying } from '../src/queues/retries.js';
import { checkRetry, retryRules } from '../src/queues/retry-options.js';
import { taskRules } from '../src/queues/task-options.js';
import type { RetryOptions, TaskOptions } from '../src/queues/types.js';
import { aQueue } from '../src/sync/notify.js';
import { asOneTask } from './internal/as-one-task.js';

/** The retry options and the task options in one. `delay` is the retry's. */
export type RetryWithSuspendOptions = RetryOptions & Omit<TaskOptions, 'retry' | 'delay'>;

/**
 * `runOn`, for failures that mean "everyone would fail now": an expired token, HTTP 429, a lost connection.
 * A failure holds the queue. After the delay `recover` runs once for all, and the oldest failed task runs again
 * as the probe. When that has got through, so do the rest. With a list of rules, the first whose `when` accepts a
 * failure handles it.
 *
 *     first   -#, then -a|
 *     second  -b|
 *     both, on one serial queue, with a delay of 3
 *             -----a-b|
 *
 * @example
 * request$.pipe(retryWithSuspend(api, { when: isUnauthorized, recover: refreshToken }));
 */
export function retryWithSuspend<T>(
  queue: Queue,
  options: RetryWithSuspendOptions | readonly RetryOptions[] = {},
): MonoTypeOperatorFunction<T> {
  check('retryWithSuspend', 'queue', queue, aQueue);
  if (isList(options)) {
    checkRetry('retryWithSuspend', options);
    return asOneTask('retryWithSuspend', retrying(queue, options.map(suspending)));
  }
  const { retry: _, ...rules } = { ...taskRules, ...retryRules };
  checkOptions('retryWithSuspend', options, rules);
  const { count, when, delay, suspend, binding, recover, resumeOn, resetOnSuccess, ...task } = options;
  const rule = { count, when, delay, suspend, binding, recover, resumeOn, resetOnSuccess } as RetryOptions;
  return asOneTask('retryWithSuspend', retrying(queue, suspending(rule)), task);
}

const isList = (options: unknown): options is readonly RetryOptions[] => Array.isArray(options);

const suspending = (rule: RetryOptions): RetryOptions =>
  rule.suspend === undefined ? { ...rule, suspend: true } : rule;
