// Runs the tests that depend most on Redis's Lua on other versions of the server than Debian's.
import { delimiter } from 'node:path';
import { bin, newProject, root, run, step } from '../support/projects.js';
import { fromCondaForge } from './conda.js';
import { versions } from './versions.js';

const path = process.env['PATH'];
const files = ['round-numbers', 'lost-keys', 'scope.test'];

for (const version of versions.redis) {
  const programs = fromCondaForge(newProject(`redis-${version}`), `redis-server=${version}`);
  if (!programs)
    throw new Error(`Cannot install Redis ${version} from conda-forge. That takes micromamba on PATH.`);
  process.env['PATH'] = programs + delimiter + path;
  await step(`Redis ${version}`, () =>
    run(
      root,
      bin('vitest'),
      'run',
      '--config',
      'test/redis/vitest.config.ts',
      '--project',
      'server',
      ...files,
    ),
  );
}
