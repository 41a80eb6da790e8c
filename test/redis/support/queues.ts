import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { RedisQueue, type RedisQueueOptions } from 'rx-dispatch/redis';

/** Makes clients, and queues that each have one of their own, and ends them all in `dropAll`. */
export function queuesOn<Client extends Redis | Cluster>(connect: (options?: RedisOptions) => Client) {
  const clients: Client[] = [];
  const queues: RedisQueue[] = [];
  function client(options?: RedisOptions): Client {
    clients.push(connect(options));
    return clients.at(-1)!;
  }
  function queue(options?: Partial<RedisQueueOptions>, redis = client()): RedisQueue {
    queues.push(new RedisQueue(redis, { name: 'api', ...options }));
    return queues.at(-1)!;
  }
  return {
    client,
    queue,
    pair: (options?: Partial<RedisQueueOptions>) => [queue(options), queue(options)] as const,
    dropAll(): void {
      for (const each of queues.splice(0)) each.cancelAll();
      for (const each of clients.splice(0)) each.disconnect();
    },
  };
}
