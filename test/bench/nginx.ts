// Batches of calls to a real nginx that states no limit. Prints a table of docs/performance.md.
import { BATCHES } from '../nginx/batches.js';
import { spreadOf, table, withSpread } from './sample.js';

const CONCURRENCY = 64;
const RUNS = 3;

const rows = [];
for (const [name, send] of Object.entries(BATCHES)) {
  const runs: Awaited<ReturnType<typeof send>>[] = [];
  while (runs.length < RUNS) runs.push(await send(CONCURRENCY));
  const spread = (key: keyof (typeof runs)[0]) => spreadOf(runs.map((run) => run[key]));
  rows.push([name, String(spread('lost').most), String(spread('refused').most), withSpread(spread('time'))]);
}
console.log(table(['nginx', 'Lost', 'Refused', 'Times the least time'], rows));
