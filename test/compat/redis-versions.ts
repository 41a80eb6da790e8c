/** The oldest and the newest ioredis of each major that works, each with a redis-semaphore that accepts it. */
export const REDIS_CLIENTS = [
  { ioredis: '4.1.0', 'redis-semaphore': '5.6.0' },
  { ioredis: '4.31.0', 'redis-semaphore': '5.8.0' },
  { ioredis: '5.0.0', 'redis-semaphore': '5.6.0' },
  { ioredis: '5.11.1', 'redis-semaphore': '5.8.0' },
  { ioredis: '6.0.0', 'redis-semaphore': '5.8.0' },
  { ioredis: '6.2.0', 'redis-semaphore': '5.8.0' },
] as const;

/** The newest redis-semaphore that lacks what a `RedisQueue` needs. It must install, and be refused in words. */
export const TOO_OLD = { ioredis: '5.11.1', 'redis-semaphore': '5.4.0' } as const;
