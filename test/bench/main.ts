// npm run bench -- [section ...] [--save]
// Prints the tables of docs/performance.md and docs/core.md, on Node 24. With --save it also writes them there, and draws the chart.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { chart } from './chart.js';
import { pipeTables } from './pipes.js';
import { requestsTable } from './requests.js';
import { growthTables, memoryTable } from './scale.js';
import { featuresTable, sizeTable } from './size.js';
import { race, speedTables } from './speed.js';
import { telemetryTable } from './telemetry.js';

const NODE = '24';
if (!process.versions.node.startsWith(`${NODE}.`)) {
  const { installNode } = await import('../compat/node.js');
  const args = ['--import', 'tsx', ...process.argv.slice(1)];
  process.exit(spawnSync(installNode(NODE), args, { stdio: 'inherit' }).status ?? 1);
}

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const script = (name: string) => () =>
  String(
    execFileSync(process.execPath, ['--import', 'tsx', path(name)], { stdio: ['ignore', 'pipe', 'inherit'] }),
  ).trim();
const saves = process.argv.includes('--save');

const sections: Record<string, () => string> = {
  machine: () =>
    `Node ${process.version} on ${cpus().length} cores of an ${cpus()[0]?.model.trim()}, ${process.platform}.`,
  http: script('http.ts'),
  overload: script('overload.ts'),
  servers: script('random-servers.ts'),
  nginx: script('nginx.ts'),
  requests: requestsTable,
  speed() {
    const races = race();
    if (saves) writeFileSync(path('../../docs/pictures/performance.svg'), chart(races));
    return speedTables(races);
  },
  page: script('page.ts'),
  gallery: script('gallery/scroll.js'),
  pipes: pipeTables,
  telemetry: telemetryTable,
  size: sizeTable,
  features: featuresTable,
  growth: growthTables,
  memory: memoryTable,
  explore: script('explore.ts'),
  threads: script('workers.ts'),
  redis: script('redis.ts'),
};

const chosen = process.argv.slice(2).filter((argument) => argument !== '--save');
const unknown = chosen.find((name) => !(name in sections));
if (unknown) throw new Error(`Unknown section "${unknown}". Use ${Object.keys(sections).join(', ')}.`);

for (const name of chosen.length > 0 ? chosen : Object.keys(sections)) {
  const text = sections[name]!();
  console.log(`${text}\n`);
  if (!saves) continue;
  const page = path(`../../docs/${name === 'features' ? 'core' : 'performance'}.md`);
  const section = new RegExp(`(?<=<!-- ${name} -->)[^]*?(?=<!-- end -->)`);
  if (!section.test(readFileSync(page, 'utf8')))
    throw new Error(`${page} has no <!-- ${name} --> to save under.`);
  writeFileSync(
    page,
    await format(
      readFileSync(page, 'utf8').replace(section, () => `\n\n${text}\n\n`),
      { ...(await resolveConfig(page)), filepath: page },
    ),
  );
}
