// Runs one contract against the packed package on each runtime.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { bin, install, newProject, pack, root, run, step } from '../support/projects.js';
import { installNode } from './node.js';
import { versions } from './versions.js';
import { checkWorkerd } from './workerd.js';

const project = newProject('runtimes', join(import.meta.dirname, 'runtime-project'));
const runtimes = (['bun', 'deno', 'workerd'] as const).map((name) => `${name}@${versions[name][0]}`);
install(project, pack(), `rxjs@${versions.rxjs[0]}`, ...runtimes);

/** A program whose promise never settles can exit with no error, so it has to say that it got to the end. */
const checkOn = (...command: [string, ...string[]]) =>
  assert.match(run(project, ...command, 'main.mjs'), /^[1-9]\d* passed$/m);

await step('Bun', () => checkOn(bin('bun', project)));
await step('Deno', () => checkOn(bin('deno', project), 'run', '--allow-net=127.0.0.1'));

const [oldestDate, newestDate] = versions.compatibilityDate;
for (const [date, ...flags] of [
  [oldestDate],
  [oldestDate, 'nodejs_als'],
  [oldestDate, 'nodejs_compat'],
  [newestDate],
])
  await step(['workerd', date, ...flags].join(' '), () => checkWorkerd(project, date!, flags));

for (const version of versions.node) {
  const node = installNode(version);
  await step(`Node ${version}`, () => checkOn(node));
  // The development tools need a later Node than the package does.
  if (version === versions.node[0]) continue;
  await step(`the tests that depend on Node, on Node ${version}`, () =>
    run(root, node, 'node_modules/vitest/vitest.mjs', 'run', '--config', 'test/compat/node.config.ts'),
  );
}

await step(`clones, on Node ${versions.nodeWithCloneFault}`, () =>
  run(root, installNode(versions.nodeWithCloneFault), 'node_modules/vitest/vitest.mjs', 'run', 'clones.node'),
);
