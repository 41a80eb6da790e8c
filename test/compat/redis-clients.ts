// Installs the packed package beside each supported Redis client, and checks the limits on a server and a Cluster.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addUser, USER } from '../redis/support/acl.js';
import { RedisCluster } from '../redis/support/cluster.js';
import { connect, RedisServer } from '../redis/support/server.js';
import { bin, install, newProject, pack, pinned, run, step } from '../support/projects.js';
import { IOREDIS } from './redis-versions.js';

const tarball = pack();

function projectWith(version: string): { title: string; project: string } {
  const project = newProject(`ioredis-${version}`, join(import.meta.dirname, 'redis-fixture'));
  const types = version.startsWith('4.') ? ['@types/ioredis@4.28.10'] : [];
  install(project, tarball, pinned('rxjs'), pinned('@types/node'), `ioredis@${version}`, ...types);
  return { title: `ioredis ${version}`, project };
}

function checkTypes(project: string): void {
  const source = `
    import Redis from 'ioredis';
    import { RedisQueue } from 'rx-dispatch/redis';
    new RedisQueue(new Redis(), { name: 'api' });
    new RedisQueue(new Redis.Cluster([]), { name: 'api' });
    // @ts-expect-error A client type that failed to resolve would allow this.
    new RedisQueue({ status: 'ready', eval: 1, evalsha: 1, zrem: 1 }, { name: 'api' });
  `;
  writeFileSync(join(project, 'types.ts'), source);
  run(
    project,
    bin('tsc'),
    ...'--noEmit --strict --skipLibCheck --lib es2022 --module nodenext --types node types.ts'.split(' '),
  );
}

function checkLimits(project: string, kind: string, { port }: RedisServer, options: object): void {
  run(project, process.execPath, 'limits.mjs', kind, `${port}`, JSON.stringify(options));
}

const server = await RedisServer.start();
const admin = connect(server.port);
let cluster: RedisCluster | undefined;
try {
  cluster = await RedisCluster.start();
  const node = cluster.servers[0]!;
  await addUser(admin);
  for (const each of cluster.nodes) await addUser(each, { cluster: true });

  for (const version of IOREDIS) {
    const { title, project } = projectWith(version);
    await step(`${title}, compiles`, () => checkTypes(project));
    // That one is older than Redis's user names.
    const user = version === '4.1.0' ? {} : USER;
    await step(`${title}, on a server`, () => checkLimits(project, 'server', server, user));
    await step(`${title}, on a Cluster`, () => checkLimits(project, 'cluster', node, user));
  }
} finally {
  admin.disconnect();
  await Promise.all([server.stop(), cluster?.stop()]);
}
