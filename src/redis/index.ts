/** @module rx-dispatch/redis */
export { LeaseLostError, RedisClosedError, SettingsConflictError } from './errors.js';
export { RedisQueue, type RedisQueueOptions } from './redis-queue.js';
export type { RedisClient } from './store.js';
