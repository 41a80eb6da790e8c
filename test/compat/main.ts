// Tests each row of the table in docs/support.md. Name some parts, or a group, to run only those.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { pack, TARBALL } from '../support/projects.js';

/** `.ci/run` runs each group in one of its three lanes. */
const GROUPS = new Map([
  ['redis', ['redis-clients', 'redis-servers']],
  ['runtimes', ['runtimes']],
  [
    'untimed',
    ['angular', 'react', 'rxjs', 'typescript', 'runners', 'pools', 'sdks', 'otel', 'next', 'servers'],
  ],
]);

const parts = [...GROUPS.values()].flat();
const names = process.argv.slice(2);
const chosen = names.length > 0 ? names.flatMap((name) => GROUPS.get(name) ?? name) : parts;
const unknown = chosen.find((part) => !parts.includes(part));
if (unknown) {
  throw new Error(
    `There is no part "${unknown}". There are: ${[...new Set([...GROUPS.keys(), ...parts])].join(', ')}.`,
  );
}

process.env[TARBALL] = pack();
for (const part of chosen) {
  const args = [...process.execArgv, join(import.meta.dirname, `${part}.ts`)];
  const { status } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (status !== 0) throw new Error(`The part "${part}" failed.`);
}
