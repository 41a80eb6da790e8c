import type { Cluster, Redis } from 'ioredis';
import type { RedisQueue, RedisQueueOptions } from 'rx-dispatch/redis';
import { afterAll, afterEach, beforeAll, expect, inject } from 'vitest';
import { addUser, refusals, USER } from './acl.js';
import { RedisCluster } from './cluster.js';
import { useRedis } from './fixture.js';
import { queuesOn } from './queues.js';

declare module 'vitest' {
  export interface ProvidedContext {
    deployment?: 'acl' | 'cluster';
  }
}

interface Deployment {
  readonly admin: Redis | Cluster;
  queue(options?: Partial<RedisQueueOptions>): RedisQueue;
  pair(options?: Partial<RedisQueueOptions>): readonly [RedisQueue, RedisQueue];
}

/** The kind of Redis that the Vitest project names: a plain server, one with the manual's ACL, or a Cluster. */
export function useDeployment(): Deployment {
  const kind = inject('deployment');
  return kind === 'cluster' ? useCluster() : kind === 'acl' ? useAcl() : useRedis();
}

function useAcl(): Deployment {
  const redis = useRedis();
  beforeAll(() => addUser(redis.admin));
  afterEach(async () => expect(await refusals(redis.admin)).toEqual([]));
  const queue: Deployment['queue'] = (options) => redis.queue(options, redis.client(USER));
  return {
    get admin() {
      return redis.admin;
    },
    queue,
    pair: (options) => [queue(options), queue(options)],
  };
}

/** One Cluster for the file. Each queue has a client of its own, with no more rights than the manual gives. */
export function useCluster() {
  const fixture = {
    cluster: undefined as unknown as RedisCluster,
    admin: undefined as unknown as Cluster,
    ...queuesOn((): Cluster => fixture.cluster.connect(USER)),
  };
  beforeAll(async () => {
    fixture.cluster = await RedisCluster.start();
    for (const node of fixture.cluster.nodes) await addUser(node, { cluster: true });
    fixture.admin = fixture.cluster.connect();
  });
  afterEach(async () => {
    fixture.dropAll();
    for (const node of fixture.cluster.nodes) await node.flushall();
    for (const node of fixture.cluster.nodes) expect(await refusals(node)).toEqual([]);
  });
  afterAll(async () => {
    fixture.admin.disconnect();
    await fixture.cluster.stop();
  });
  return fixture;
}
