// Runs the packed package on each version of piscina and workerpool that it supports.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { install, newProject, pack, pinned, run, step } from '../support/projects.js';
import { poolVersions, refusedPiscinaVersions } from './pool-versions.js';

const tarball = pack();

function checkPool(name: string, version: string): void {
  const project = newProject(`${name}-${version}`, join(import.meta.dirname, 'pool-project'));
  install(project, tarball, pinned('rxjs'), `${name}@${version}`);
  run(project, process.execPath, 'check.mjs', name);
}

for (const [name, versions] of Object.entries(poolVersions)) {
  for (const version of versions) await step(`${name} ${version} works`, () => checkPool(name, version));
}

for (const version of refusedPiscinaVersions) {
  await step(`piscina ${version} installs, and is refused at once`, () =>
    assert.throws(() => checkPool('piscina', version), /TypeError: WorkerQueue: piscina .* Use piscina 4\.1/),
  );
}
