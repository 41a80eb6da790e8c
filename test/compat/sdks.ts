// Runs the manual's lines for each SDK on its newest major version. The root has the newest that run on Node 20.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { install, newProject, pack, pinned, root, run, step } from '../support/projects.js';
import { installNode } from './node.js';
import { versions } from './versions.js';

const project = newProject('sdks');
for (const file of ['sdks.ts', 'support/serve.ts'])
  cpSync(join(root, 'docs/examples', file), join(project, file));
run(project, 'npm', 'pkg', 'set', 'type=module');

const newest = Object.entries(versions.newestSdks).map(([name, version]) => `${name}@${version}`);
install(
  project,
  pack(),
  ...['rxjs', 'tsx', '@anthropic-ai/sdk', 'axios', 'stripe', 'vitest', 'express', 'express-rate-limit'].map(
    pinned,
  ),
  ...newest,
);

const node = installNode(versions.node.at(-1)!);
await step(newest.join(', '), () => {
  const output = run(project, node, '--import', 'tsx', 'sdks.ts');
  assert.match(output, /^(\w+: done\n){5}requests: 15\n$/);
});

for (const path of [
  'test/http/cut-streams.test.ts',
  'test/http/servers.ts',
  'test/support/helpers.ts',
  'docs/examples/support/serve.ts',
])
  cpSync(join(root, path), join(project, path));
await step('those SDKs throw when a stream is cut short', () =>
  run(project, node, 'node_modules/vitest/vitest.mjs', 'run'),
);
