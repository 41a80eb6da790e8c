// One limit across processes, measured on the built package: npm run build && npx tsx test/bench/redis.ts [--quick]
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { connect, RedisServer } from '../redis/support/server.js';
import type { Order, Tally } from './redis-replica.js';

const [RUNS, DURATION] = process.argv.includes('--quick') ? [1, 1000] : [5, 2000];
const CONCURRENCY = 8;
/** A backlog lets a queue ask for many starts at once. With one task at a time it cannot. */
const CASES = [
  { processes: 1, backlog: 32 },
  { processes: 2, backlog: 32 },
  { processes: 4, backlog: 32 },
  { processes: 1, backlog: 1 },
];

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const answers = <T>(children: ChildProcess[]) =>
  Promise.all(children.map(async (child) => (await once(child, 'message'))[0] as T));

const server = await RedisServer.start();
const admin = connect(server.port);
const script = new URL('./redis-replica.ts', import.meta.url);
const replicas = Array.from({ length: 4 }, () => fork(script, { execArgv: ['--import', 'tsx'] }));
const died = Promise.race(replicas.map((replica) => once(replica, 'exit'))).then(() => 'A process died.');

/** The processor time that Redis has used, in microseconds. */
async function redisTime(): Promise<number> {
  const seconds = [...(await admin.info('cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)];
  return seconds.reduce((sum, [, value]) => sum + Number(value) * 1e6, 0);
}

async function measure(contender: Order['contender'], { processes, backlog }: (typeof CASES)[number]) {
  await admin.flushall();
  const children = replicas.slice(0, processes);
  const order: Order = {
    contender,
    port: server.port,
    name: 'bench',
    concurrency: CONCURRENCY,
    backlog,
    duration: DURATION,
  };
  for (const child of children) child.send(order);
  await answers(children);
  const before = await redisTime();
  for (const child of children) child.send('go');
  const tallies = await answers<Tally>(children);
  const total = (field: keyof Tally) => tallies.reduce((sum, tally) => sum + tally[field], 0);
  return {
    rate: (total('starts') * 1000) / DURATION,
    commands: total('sent') / total('tasks'),
    micros: ((await redisTime()) - before) / total('tasks'),
  };
}

async function compare(): Promise<undefined> {
  await answers(replicas);
  console.log(
    '| Processes | Tasks submitted in each | Starts a second | bottleneck | Times as fast | Commands a task | bottleneck | Redis µs a task | bottleneck |',
  );
  console.log(`|${' --- |'.repeat(9)}`);
  for (const setup of CASES) {
    const runs: Awaited<ReturnType<typeof measure>>[][] = [];
    for (let run = 0; run < RUNS; run++)
      runs.push([await measure('rx-dispatch', setup), await measure('bottleneck', setup)]);
    const both = (field: 'rate' | 'commands' | 'micros') =>
      [0, 1].map((side) => median(runs.map((run) => run[side]![field])));
    const [ours = 0, theirs = 0] = both('rate');
    const cells = [
      setup.processes,
      setup.backlog,
      ours.toFixed(0),
      theirs.toFixed(0),
      (ours / theirs).toFixed(1),
      ...both('commands').map((value) => value.toFixed(2)),
      ...both('micros').map((value) => value.toFixed(0)),
    ];
    console.log(`| ${cells.join(' | ')} |`);
  }
  console.log(
    `\nEmpty tasks under a shared concurrency of ${CONCURRENCY}, Redis on loopback. Medians of ${RUNS}, ` +
      `on ${availableParallelism()} cores and Node ${process.version}.`,
  );
}

try {
  const failure = await Promise.race([compare(), died]);
  if (failure) throw new Error(failure);
} finally {
  for (const replica of replicas) replica.kill();
  admin.disconnect();
  await server.stop();
}
