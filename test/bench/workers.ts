// Threads, measured on the built package: npm run build && npx tsx test/bench/workers.ts [--quick]
import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { from, lastValueFrom, toArray } from 'rxjs';
import { burn } from './workers-jobs.js';

type Jobs = typeof import('./workers-jobs.js');
const built = new URL('../../dist/workers.js', import.meta.url).href;
const { parallelMap, WorkerQueue } = (await import(built)) as typeof import('rx-dispatch/workers');

const quick = process.argv.includes('--quick');
const [RUNS, JOBS, SAMPLE] = quick ? [1, 20, 500] : [7, 200, 20_000];
const ITERATIONS = 1_000_000;

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

async function time(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function poolOf(threads: number): Piscina {
  const filename = new URL('./workers-jobs.js', import.meta.url).href;
  return new Piscina({ filename, minThreads: threads, maxThreads: threads, execArgv: [] });
}

const trials = [];
for (let trial = 0; trial < 9; trial++) trials.push(await time(() => burn(5e6)));
const tenMilliseconds = Math.round((5e6 * 10) / median(trials));
const inputs = Array.from({ length: JOBS }, () => tenMilliseconds);

const [one, two] = [poolOf(1), poolOf(2)];
const [onOne, onTwo] = [new WorkerQueue<Jobs>(one), new WorkerQueue<Jobs>(two)];
const mapOn = (queue: typeof onOne) =>
  lastValueFrom(from(inputs).pipe(parallelMap(queue, 'burn'), toArray()));
const callForEach = (start: number) => two.run({ start, end: start + 1 }, { name: 'sumRoots' });

const contenders = {
  bare: () => Promise.all(inputs.map((rounds) => two.run(rounds, { name: 'burn' }))),
  twoThreads: () => mapOn(onTwo),
  oneThread: () => mapOn(onOne),
  strides: () => onTwo.concurrentPerform(ITERATIONS, 'sumRoots'),
  sample: () => Promise.all(Array.from({ length: SAMPLE }, (_, index) => callForEach(index))),
};
const times: Record<string, number[]> = {};
// The first round warms up and does not count.
for (let run = 0; run <= RUNS; run++) {
  for (const [name, work] of Object.entries(contenders)) {
    const ms = await time(work);
    if (run > 0) (times[name] ??= []).push(ms);
  }
}
await Promise.all([one.destroy(), two.destroy()]);

const ms = (name: keyof typeof contenders) => median(times[name]!);
const row = (workload: string, ours: number, other: string, theirs: number) =>
  `| ${workload} | ${ours.toFixed(1)} ms | ${other} | ${theirs.toFixed(1)} ms | ${(theirs / ours).toFixed(2)} |`;
const mapping = `\`parallelMap\`, ${JOBS} jobs of 10 ms on two threads`;
console.log(
  [
    '| Workload | rx-dispatch | Compared with | Its time | Times as fast |',
    '| --- | --- | --- | --- | --- |',
    row(mapping, ms('twoThreads'), 'The bare piscina pool', ms('bare')),
    row(mapping, ms('twoThreads'), 'One thread', ms('oneThread')),
    row(
      '`concurrentPerform`, a million square roots',
      ms('strides'),
      `One pool call for each (from ${SAMPLE})`,
      (ms('sample') * ITERATIONS) / SAMPLE,
    ),
    '',
    `Medians of ${RUNS}, on ${availableParallelism()} cores and Node ${process.version}.`,
  ].join('\n'),
);
