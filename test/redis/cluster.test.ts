// What only a Cluster does. The project "cluster" runs limits.test.ts on one as well.
import { expect, it } from 'vitest';
import { useCluster } from './support/deployment.js';
import { blocker, sleep, until } from './support/fixture.js';

const redis = useCluster();
const keysByNode = () => Promise.all(redis.cluster.nodes.map((node) => node.keys('*')));

it('keeps each name on one node, and spreads the names', async () => {
  const names = ['a', 'b', 'c'];
  const rateLimit = { limit: 5, per: 60_000 };
  await Promise.all(names.map((name) => redis.queue({ name, rateLimit }).barrier.run(() => {})));
  const namesByNode = (await keysByNode()).map((keys) => new Set(keys.map((key) => /{(.*)}/.exec(key)![1])));
  expect(namesByNode.map((set) => [...set].join()).sort()).toEqual(names);
});

it('keeps the limit while the keys move to another node', async () => {
  const [a, b] = redis.pair({ concurrency: 1 });
  const task = blocker();
  const log: string[] = [];
  const first = a.run(task.work);
  await task.started;
  const second = b.run(() => log.push('second'));
  await until(() => expect(b.describe()).toContain('a free slot'));

  const { nodes, servers } = redis.cluster;
  const from = (await keysByNode()).findIndex((keys) => keys.length > 0);
  const to = (from + 1) % 3;
  const [source, destination] = [nodes[from]!, nodes[to]!];
  const hashSlot = await source.cluster('KEYSLOT', '{api}');
  await destination.cluster('SETSLOT', hashSlot, 'IMPORTING', await source.cluster('MYID'));
  await source.cluster('SETSLOT', hashSlot, 'MIGRATING', await destination.cluster('MYID'));
  for (const key of await source.keys('*')) {
    await source.call('MIGRATE', '127.0.0.1', servers[to]!.port, key, 0, 5000);
    await sleep(100);
  }
  for (const node of [destination, source]) {
    await node.cluster('SETSLOT', hashSlot, 'NODE', await destination.cluster('MYID'));
  }
  await sleep(500);

  log.push('first ends');
  task.end();
  await Promise.all([first, second]);
  expect(log).toEqual(['first ends', 'second']);
  expect(await destination.keys('*')).toContain('rx-dispatch:v1:{api}:settings');
});
