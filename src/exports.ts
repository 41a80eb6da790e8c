// What `rx-dispatch` and `rx-dispatch/core` both export, as the very same values.
export { DispatchQueue } from './queues/dispatch-queue.js';
export type { GuardedOptions } from './queues/guarded.js';
export { KeyedQueues } from './queues/keyed-queues.js';
export type { Queue } from './queues/queue.js';
export { QoS } from './queues/shared-queues.js';
export { SpecificKey } from './queues/specific-key.js';
export { suspendWhile } from './queues/suspend-while.js';
export type {
  ConcurrentQueueOptions,
  Cost,
  DispatchEvent,
  QueueEvent,
  QueueOptions,
  QueueState,
  ResultOf,
  RetryDelayFunction,
  RetryOptions,
  RetrySettings,
  TaskContext,
  TaskEvent,
  TaskOptions,
  TaskResult,
  ViewOptions,
} from './queues/types.js';
export {
  assertNotOnQueue,
  assertOnQueue,
  assertOnQueueAsBarrier,
  currentQueue,
  getSpecific,
  trackQueuesAcrossAwait,
} from './queues/where.js';
export type { Dependencies, InputsOf, WorkItemContext, WorkItemOptions } from './queues/work-item.js';
export {
  DispatchGroup,
  type GroupOptions,
  type GroupProgress,
  type GroupResult,
} from './sync/dispatch-group.js';
export {
  Quota,
  type QuotaOptions,
  type QuotaReport,
  type QuotaSettings,
  type ReadonlyQuota,
} from './sync/quota.js';
export { Pace, type PaceOptions } from './pace/pace.js';
export { Breaker, type BreakerOptions, type ProbeDelayFunction } from './failures/breaker.js';
export { Semaphore, type AcquireOptions } from './sync/semaphore.js';
export type { WaitOptions } from './sync/waiting.js';
export { backoff, type BackoffOptions } from './failures/backoff.js';
export { retryAfter } from './failures/retry-after.js';
export type { HeaderSource } from './common/http-headers.js';
export {
  AbortError,
  BreakerOpenError,
  DeadlockError,
  DependencyError,
  DispatchError,
  InterruptedError,
  QueueClosedError,
  QueueFullError,
  QuotaSpentError,
  TimeoutError,
  type ErrorDetails,
} from './common/errors.js';
export type { TaskEventType, TaskInfo } from './features/events.js';
export type { QueueEventType } from './tasks/task-queue.js';
export type { TaskStatus, WorkItemState } from './tasks/status.js';
export type { Feature } from './tasks/feature.js';
