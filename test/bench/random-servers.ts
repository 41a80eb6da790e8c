// Batches of calls to seeded servers of many kinds, in virtual time. Prints a table of docs/performance.md.
// tsx test/bench/random-servers.ts [first seed] [servers] tries others.
import FakeTimers from '@sinonjs/fake-timers';
import { randomFrom } from '../../src/explore/choosers/random.js';
import { requests } from '../overload/clients.js';
import { KINDS, randomServer } from '../overload/random-servers.js';
import { runBatch } from '../overload/servers.js';
import { table } from './sample.js';

const [firstSeed = 10_000, count = 1000] = process.argv.slice(2).map(Number);

const clock = FakeTimers.install({
  now: Date.UTC(2030, 0),
  loopLimit: 1e8,
  toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
});

const runs: { kind: string; isShared: boolean; lost: number; time: number }[] = [];
for (let seed = firstSeed; seed < firstSeed + count; seed++) {
  Math.random = randomFrom(-seed);
  const { kind, name, model, batch } = randomServer(seed);
  const client = requests({ concurrency: batch.concurrency });
  const { lost, time } = await runBatch(model, batch, client, () => clock.runAllAsync());
  if (lost > 0) console.error(`Seed ${seed} lost ${lost}. ${name}`);
  runs.push({ kind, isShared: batch.clients !== 1, lost, time });
}

function cellOf(some: typeof runs) {
  const times = some.map(({ time }) => time).sort((a, b) => a - b);
  const at = (share: number) => times[Math.floor(share * times.length)]?.toFixed(2);
  const lossy = some.filter(({ lost }) => lost > 0).length;
  return `${lossy === 0 ? 0 : `**${lossy}**`} of ${some.length.toLocaleString('en')} / ${at(0.5)} / ${at(0.9)}`;
}

const rowOf = (name: string, some: typeof runs) => [
  name,
  cellOf(some.filter(({ isShared }) => !isShared)),
  cellOf(some.filter(({ isShared }) => isShared)),
  cellOf(some),
];

const byKind = KINDS.map((kind) =>
  rowOf(
    kind,
    runs.filter((run) => run.kind === kind),
  ),
);
console.log(table(['Server', 'One client', '3, 10 or 30 clients', 'Both'], [...byKind, rowOf('All', runs)]));
