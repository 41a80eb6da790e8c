// Renders 20,000 rows in Chromium while keys are typed, and prints a table.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { chromium } from 'playwright';
import { serve } from '../../docs/examples/support/serve.js';
import { launchOptions } from '../browser/chromium.js';
import { figure, spreadOf, table, withSpread } from './sample.js';

const ROWS = 20_000;
const ROUNDS = 7;
/** A trace slows the page, so the longest task is taken from runs of its own. */
const TRACED_ROUNDS = 3;
const KEY_EVERY = 100;

interface Result {
  framesPerSecond: number;
  keyDelays: number[];
  total: number;
  rows: number;
}
declare const bench: { names: string[]; measure(name: string, rows: number): Promise<Result> };

interface TraceEvent {
  name: string;
  pid: number;
  tid: number;
  dur?: number;
  args: { name?: string };
}

const { outputFiles } = await build({
  entryPoints: [`${import.meta.dirname}/page-contenders.js`],
  bundle: true,
  minify: true,
  write: false,
  logLevel: 'error',
  // The built package, and not its source.
  tsconfigRaw: {},
  define: { 'process.env.NODE_ENV': '"production"' },
});
const server = await serve(({ url }, response) => {
  if (url === '/page.js') return response.end(outputFiles[0]!.text);
  response.setHeader('Content-Type', 'text/html').end('<input autofocus><script src="page.js"></script>');
});
const browser = await chromium.launch(launchOptions);

async function open() {
  const page = await browser.newPage();
  await page.goto(server.url);
  return page;
}

/** The longest task on a page's main thread, in milliseconds. */
function longestTaskIn(trace: Buffer): number {
  const { traceEvents } = JSON.parse(String(trace)) as { traceEvents: TraceEvent[] };
  const threadOf = ({ pid, tid }: TraceEvent) => `${pid} ${tid}`;
  const main = new Set(traceEvents.filter(({ args }) => args.name === 'CrRendererMain').map(threadOf));
  const tasks = traceEvents.filter((event) => event.name === 'RunTask' && main.has(threadOf(event)));
  return tasks.reduce((longest, { dur = 0 }) => Math.max(longest, dur / 1000), 0);
}

async function run(name: string, isTraced: boolean) {
  const page = await open();
  await sleep(300);
  if (isTraced) await browser.startTracing(page, { categories: ['disabled-by-default-devtools.timeline'] });
  const presses: Promise<void>[] = [];
  // As a person does, who does not wait for the page to take each key.
  const typing = setInterval(() => presses.push(page.keyboard.press('a')), KEY_EVERY);
  const result = await page.evaluate(([name, rows]) => bench.measure(name, rows), [name, ROWS] as const);
  clearInterval(typing);
  await Promise.all(presses);
  const longestTask = isTraced ? longestTaskIn(await browser.stopTracing()) : NaN;
  await page.close();
  assert.equal(result.rows, ROWS);
  return { ...result, longestTask };
}

const first = await open();
const names = await first.evaluate(() => bench.names);
await first.close();

const runs = names.map((name) => ({ name, plain: [] as Result[], longestTasks: [] as number[] }));
for (let round = 0; round < ROUNDS; round++) {
  for (const { name, plain, longestTasks } of runs) {
    plain.push(await run(name, false));
    if (round < TRACED_ROUNDS) longestTasks.push((await run(name, true)).longestTask);
  }
}
console.log(
  table(
    [
      `20,000 rows in Chromium ${parseInt(browser.version())}`,
      'Frames a second',
      'Delay of a key, ms',
      'Its worst, ms',
      'Longest task, ms',
      'Total, ms',
    ],
    runs.map(({ name, plain, longestTasks }) => {
      const delays = spreadOf(plain.flatMap(({ keyDelays }) => keyDelays));
      return [
        name,
        withSpread(spreadOf(plain.map(({ framesPerSecond }) => framesPerSecond))),
        figure(delays.median),
        figure(delays.most),
        withSpread(spreadOf(longestTasks)),
        withSpread(spreadOf(plain.map(({ total }) => total))),
      ];
    }),
  ),
);
await browser.close();
await server.close();
