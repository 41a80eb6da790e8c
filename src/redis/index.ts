/** @module rx-dispatch/redis */
export { LeaseLostError, SettingsConflictError } from './errors.js';
export { RedisQueue, type RedisQueueOptions } from './redis-queue.js';
export type { RedisClient } from './store.js';
