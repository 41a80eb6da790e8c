// Runs the packed package on each version of piscina and workerpool that it supports.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bin, install, newProject, pack, pinned, run, step } from '../support/projects.js';
import { poolVersions, refusedPiscinaVersions } from './pool-versions.js';
import { versions as tested } from './versions.js';

const tarball = pack();

function checkPool(name: string, version: string): void {
  const project = newProject(`${name}-${version}`, join(import.meta.dirname, 'pool-project'));
  install(project, tarball, pinned('rxjs'), `${name}@${version}`);
  run(project, process.execPath, 'check.mjs', name);
}

for (const [name, versions] of Object.entries(poolVersions)) {
  for (const version of versions) await step(`${name} ${version} works`, () => checkPool(name, version));
}

await step('the newest piscina is a Pool, with the newest types of Node', () => {
  const project = newProject('piscina-types');
  const newest = [`piscina@${poolVersions.piscina.at(-1)}`, `@types/node@${tested.newestNodeTypes}`];
  install(project, tarball, pinned('rxjs'), ...newest);
  const source = `
    import { Piscina } from 'piscina';
    import { WorkerQueue } from 'rx-dispatch/workers';
    new WorkerQueue(new Piscina());
  `;
  writeFileSync(join(project, 'types.mts'), source);
  run(
    project,
    bin('tsc'),
    ...'--noEmit --strict --skipLibCheck --module nodenext --types node types.mts'.split(' '),
  );
});

for (const version of refusedPiscinaVersions) {
  await step(`piscina ${version} installs, and is refused at once`, () =>
    assert.throws(() => checkPool('piscina', version), /TypeError: WorkerQueue: piscina .* Use piscina 4\.1/),
  );
}
