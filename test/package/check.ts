// Checks the package as its users get it: packed, and installed outside this checkout.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bin, copySource, install, newProject, pack, pinned, run, step } from '../support/projects.js';
import { checkFeaturesAreShakenOut, checkSizes } from './tree-shaking.js';

const consumer = join(import.meta.dirname, 'consumer');

function use(project: string, ...groups: string[]): void {
  for (const loader of ['import', 'require']) run(project, process.execPath, 'use.mjs', loader, ...groups);
  // As on an older Node, and in Jest, which get the CommonJS build.
  run(project, process.execPath, '--no-experimental-require-module', 'use.mjs', 'require', ...groups);
}

/** Compiles a fixture as an ES module and as CommonJS, and checks the declaration files as well. */
function compile(project: string, fixture: string, ...flags: string[]): void {
  const files = ['mts', 'cts'].map((extension) => `${fixture}.${extension}`);
  for (const file of files) cpSync(join(project, `${fixture}.ts`), join(project, file));
  run(
    project,
    bin('tsc'),
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    ...flags,
    ...files,
  );
}

const source = copySource();
run(source, 'git', 'init', '--quiet');
run(source, 'git', 'add', '.', ':!node_modules');
const author = ['-c', 'user.name=test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgsign=false'];
run(source, 'git', ...author, 'commit', '--quiet', '--message', 'Snapshot');

const tarball = pack(source);
await step('publint', () => run(source, bin('publint'), '--strict', tarball));
await step('attw', () => run(source, bin('attw'), tarball));

const project = newProject('from-tarball', consumer);
await step('the tarball works with rxjs alone, by import and by require', () => {
  install(project, tarball, pinned('rxjs'));
  use(project, 'alone');
});
await step('a program that both imports and requires it has one engine, on Node and in a bundle', () => {
  run(project, process.execPath, 'both.cjs');
  run(project, bin('esbuild'), 'both.cjs', '--bundle', '--log-level=error', '--outfile=both.bundle.cjs');
  run(project, process.execPath, 'both.bundle.cjs');
});
await step('it has a changelog that names its version', () => {
  const read = (file: string) => readFileSync(join(project, 'node_modules/rx-dispatch', file), 'utf8');
  assert.ok(read('CHANGELOG.md').includes(JSON.parse(read('package.json')).version));
});
await step('its types compile with rxjs alone', () => compile(project, 'types'));
await step('a scheduler is within its size, from each entry', () => checkSizes(project));
await step('no feature is bundled without its import', () => checkFeaturesAreShakenOut(project));
await step('it works with the optional peers, by import and by require', () => {
  const angular = ['common', 'compiler', 'core'].map((name) => `@angular/${name}`);
  const others = ['@opentelemetry/api', '@sinonjs/fake-timers', 'ioredis', 'piscina', 'workerpool'];
  install(project, ...[...angular, ...others, '@types/node'].map(pinned));
  use(project, 'peers');
});
await step('its types compile with the optional peers', () =>
  compile(project, 'peer-types', '--types', 'node'),
);

await step('it installs from a git URL', () => {
  const fromGit = newProject('from-git', consumer);
  install(fromGit, `git+${pathToFileURL(source).href}`, pinned('rxjs'));
  use(fromGit, 'alone');
});
