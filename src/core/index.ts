/**
 * All that `rx-dispatch` exports, but its queues have only the features that they are given.
 *
 * @module rx-dispatch/core
 */
export * from '../exports.js';
export { ConcurrentQueue, SerialQueue } from '../queues/dispatch-queue.js';
export { Guarded } from '../queues/guarded.js';
export { globalQueue, mainQueue } from '../queues/shared-queues.js';
export { frameQueue, idleQueue } from '../queues/page-queues.js';
export { WorkItem, workItems } from '../queues/work-item.js';
export { retries } from '../queues/retries.js';
export { keys } from '../features/key/key.js';
export { backlogs } from '../features/backlog/backlog.js';
export { rateLimits } from '../queues/rate-limit.js';
export { reentrancy } from '../features/reentrant.js';
export { deadlockCheck } from '../features/deadlock/deadlock.js';
export { events } from '../features/events.js';
export { descriptions } from '../queues/describe.js';
export { closing } from '../features/close.js';
export { fairness } from '../features/fair.js';
export { cloudflareWorkers } from '../features/cloudflare-workers.js';
