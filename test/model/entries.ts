import * as root from 'rx-dispatch';
import * as core from 'rx-dispatch/core';

export type FeatureName = {
  [Name in keyof typeof core]: (typeof core)[Name] extends core.Feature ? Name : never;
}[keyof typeof core];

/**
 * Makes a model's queue. A `concurrency` of 0 is a serial queue.
 *
 * With `uses`, the queue comes from `rx-dispatch/core`, and has only those features and the ones that its options need.
 */
export function createQueue(
  { concurrency, fair, ...options }: root.ConcurrentQueueOptions,
  uses: Partial<Record<FeatureName, unknown>> | undefined,
): root.DispatchQueue {
  const entry = uses ? core : root;
  const wanted = {
    ...uses,
    rateLimits: options.rateLimit,
    backlogs: options.backlog,
    deadlockCheck: options.onDeadlock,
    fairness: concurrency !== 0 && fair,
  };
  const names = (Object.keys(wanted) as FeatureName[]).filter((name) => wanted[name as 'backlogs']);
  const features = uses && names.map((name) => core[name]);
  return concurrency === 0
    ? new entry.SerialQueue({ ...options, features })
    : new entry.ConcurrentQueue({ ...options, features, concurrency, fair });
}
