// Compiles a program against the packed package with each version of TypeScript.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { bin, install, newProject, pack, pinned, root, run, step } from '../support/projects.js';
import { versions } from './versions.js';

const tarball = pack();

for (const version of versions.typescript) {
  await step(`TypeScript ${version}`, () => {
    const project = newProject(`typescript-${version}`, join(root, 'test/package/consumer'));
    install(project, tarball, pinned('rxjs'), `typescript@${version}`);
    const files = ['types.mts', 'types.cts'];
    for (const file of files) cpSync(join(project, 'types.ts'), join(project, file));
    const tsc = (...args: string[]) =>
      run(project, bin('tsc', project), '--noEmit', '--strict', '--target', 'es2022', ...args);
    tsc('--module', 'nodenext', ...files);
    tsc('--module', 'esnext', '--moduleResolution', 'bundler', 'types.ts');
  });
}
