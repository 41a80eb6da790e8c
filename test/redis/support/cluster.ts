import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, type Redis, type RedisOptions } from 'ioredis';
import { connect, freePort, RedisServer } from './server.js';

const HASH_SLOTS = 16_384;

/** A real Cluster of three masters on loopback. */
export class RedisCluster {
  /** A plain client of each node. */
  readonly nodes: Redis[];

  private constructor(readonly servers: RedisServer[]) {
    this.nodes = servers.map(({ port }) => connect(port));
  }

  static async start(): Promise<RedisCluster> {
    const servers: RedisServer[] = [];
    const buses: number[] = [];
    for (let index = 0; index < 3; index++) {
      buses.push(await freePort());
      servers.push(await RedisServer.start('--cluster-enabled', 'yes', '--cluster-port', `${buses[index]}`));
    }
    const cluster = new RedisCluster(servers);
    try {
      await cluster.#form(buses);
    } catch (error) {
      await cluster.stop();
      throw error;
    }
    return cluster;
  }

  connect(redisOptions: RedisOptions = {}): Cluster {
    const seeds = this.servers.map(({ port }) => ({ host: '127.0.0.1', port }));
    return new Cluster(seeds, { redisOptions }).on('error', () => {});
  }

  async stop(): Promise<void> {
    for (const node of this.nodes) node.disconnect();
    await Promise.all(this.servers.map((server) => server.stop()));
  }

  async #form(buses: number[]): Promise<void> {
    const edge = (index: number) => Math.floor((HASH_SLOTS * index) / 3);
    for (const [index, node] of this.nodes.entries()) {
      await node.call('CLUSTER', 'ADDSLOTSRANGE', edge(index), edge(index + 1) - 1);
      await node.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    }
    for (const [index, node] of this.nodes.entries()) {
      const next = (index + 1) % 3;
      await node.call('CLUSTER', 'MEET', '127.0.0.1', this.servers[next]!.port, buses[next]!);
    }
    const giveUpAt = Date.now() + 30_000;
    for (const node of this.nodes) {
      while (!(await node.cluster('INFO')).includes('cluster_state:ok')) {
        if (Date.now() > giveUpAt) throw new Error('The Cluster did not form.');
        await sleep(50);
      }
    }
  }
}
