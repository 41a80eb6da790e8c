// Runs one contract against the packed package on each test runner.
import { join } from 'node:path';
import { bin, install, newProject, pack, pinned, run, step } from '../support/projects.js';
import { installNode } from './node.js';
import { versions } from './versions.js';

const tarball = pack();
const nodes = versions.node.map(installNode);

function projectWith(runner: string, ...others: string[]): string {
  const project = newProject(runner.replace('@', '-'), join(import.meta.dirname, 'runner-project'));
  install(project, tarball, pinned('rxjs'), pinned('@sinonjs/fake-timers'), runner, ...others);
  return project;
}

for (const version of versions.vitest) {
  const project = projectWith(`vitest@${version}`);
  await step(`Vitest ${version}`, () =>
    run(project, nodes.at(-1)!, bin('vitest', project), 'run', 'on-vitest'),
  );
}

for (const version of versions.jest) {
  const project = projectWith(`jest@${version}`, `jest-environment-jsdom@${version}`);
  for (const environment of ['node', 'jsdom'])
    await step(`Jest ${version}, ${environment}`, () =>
      run(project, bin('jest', project), `--env=${environment}`, '--testRegex=on-jest'),
    );
}

for (const version of versions.jasmine) {
  const project = projectWith(`jasmine@${version}`);
  await step(`Jasmine ${version}`, () =>
    run(project, bin('jasmine', project), '--random=false', 'on-jasmine.cjs'),
  );
}

const plain = projectWith(pinned('rxjs'));
for (const [index, version] of versions.node.entries())
  await step(`node:test ${version}`, () => run(plain, nodes[index]!, '--test', 'on-node.cjs'));

for (const version of versions.fakeTimers) {
  install(plain, `@sinonjs/fake-timers@${version}`);
  await step(`@sinonjs/fake-timers ${version}`, () => run(plain, nodes.at(-1)!, '--test', 'on-node.cjs'));
}
