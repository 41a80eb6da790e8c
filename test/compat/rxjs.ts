// Tries what the operators know of RxJS's internals, with the packed package on the oldest and the newest RxJS.
import { join } from 'node:path';
import { install, newProject, pack, run, step } from '../support/projects.js';
import { versions } from './versions.js';

const tarball = pack();

for (const version of versions.rxjs) {
  await step(`pullFrom finds its stages, and a group is recognised, on RxJS ${version}`, () => {
    const project = newProject(`rxjs-${version}`, join(import.meta.dirname, 'rxjs-project'));
    install(project, tarball, `rxjs@${version}`);
    run(project, process.execPath, 'main.mjs');
  });
}
