// Scrolls quickly through a gallery whose images come from a slow server on loopback, and prints a table.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, finalize } from 'rxjs';
import { serve } from '../../../docs/examples/support/serve.js';
import { spreadOf, table, withSpread } from '../sample.js';

const ON_A_SCREEN = 24;
const SCREENS = 40;
const SCREEN_EVERY = 50;
const ROUNDS = 7;
const CONTENDERS = { '`trackOn`': 'with-rx-dispatch.js', 'p-queue and a map of loads': 'with-p-queue.js' };

/** From 250 to 450 ms, and the same for every contender. */
const latencyOf = (id) => 250 + ((id * 7919) % 200);

async function scroll(createGallery) {
  const requested = [];
  const server = await serve(async ({ url }, response) => {
    requested.push(url);
    await sleep(latencyOf(Number(url.slice(1))));
    response.end('image');
  });
  let [running, most] = [0, 0];
  async function load(url, signal) {
    most = Math.max(most, ++running);
    try {
      return await (await fetch(url, { signal })).text();
    } finally {
      running--;
    }
  }
  const observe = (url) =>
    defer((controller = new AbortController()) =>
      defer(() => load(url, controller.signal)).pipe(finalize(() => controller.abort())),
    );
  const addCell = createGallery({ fetch: load, observe });

  const screens = [];
  for (let screen = 0; screen < SCREENS; screen++) {
    if (screen > 0) await sleep(SCREEN_EVERY);
    for (const { cell } of screens.at(-1) ?? []) cell.setVisible(false);
    // Each image is in two cells.
    const cells = Array.from({ length: 2 * ON_A_SCREEN }, (_, index) => {
      const { promise, resolve } = Promise.withResolvers();
      const url = `${server.url}/${screen * ON_A_SCREEN + (index % ON_A_SCREEN)}`;
      return { cell: addCell(url, ({ state }) => state === 'succeeded' && resolve()), shown: promise };
    });
    screens.push(cells);
  }
  const stoppedAt = performance.now();
  await Promise.all(screens.at(-1).map(({ shown }) => shown));
  const ms = performance.now() - stoppedAt;
  const result = { ms, most, twice: requested.length - new Set(requested).size };
  for (const { cell } of screens.flat()) cell.remove();
  await server.close();
  return result;
}

const linesOf = (file) =>
  readFileSync(new URL(file, import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => !/^\s*(\/\/|import |$)/.test(line)).length;

const rows = Object.entries(CONTENDERS).map(([name, file]) => ({ name, file, runs: [] }));
for (let round = 0; round < ROUNDS; round++)
  for (const { file, runs } of rows) runs.push(await scroll((await import(`./${file}`)).createGallery));

console.log(
  table(
    [
      'After a fast scroll',
      'Until the visible images are shown, ms',
      'Most loads at once',
      'Loaded twice',
      'Lines of glue',
    ],
    rows.map(({ name, file, runs }) => [
      name,
      withSpread(spreadOf(runs.map(({ ms }) => ms))),
      ...['most', 'twice'].map((count) => String(Math.max(...runs.map((run) => run[count])))),
      String(linesOf(file)),
    ]),
  ),
);
