// Checks the package as its users get it: packed, and installed outside this checkout.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const root = join(import.meta.dirname, '../..');
const work = mkdtempSync(join(tmpdir(), 'rx-dispatch-package-'));
const bin = (name: string) => join(root, 'node_modules/.bin', name);

function run(cwd: string, command: string, ...args: string[]): string {
  try {
    return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
  } catch (error) {
    const { stdout, stderr } = error as { stdout?: string; stderr?: string };
    throw new Error(`${command} ${args.join(' ')} failed:\n${stdout ?? ''}${stderr ?? ''}`, { cause: error });
  }
}

function step(title: string, action: () => void): void {
  action();
  console.log(`ok  ${title}`);
}

/** The version that the other tests run against. */
function pinned(name: string): string {
  const { version } = JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8'));
  return `${name}@${version}`;
}

function install(project: string, ...packages: string[]): void {
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
}

function newProject(name: string): string {
  const project = join(work, name);
  cpSync(join(import.meta.dirname, 'consumer'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), JSON.stringify({ name, private: true }));
  return project;
}

function use(project: string, ...groups: string[]): void {
  for (const loader of ['import', 'require']) run(project, process.execPath, 'use.mjs', loader, ...groups);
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

try {
  // A copy of the working tree, so that building it leaves this checkout's dist/ alone.
  const source = join(work, 'source');
  const files = run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  mkdirSync(source);
  for (const file of files)
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  run(source, 'git', 'init', '--quiet');
  run(source, 'git', 'add', '.');
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgsign=false'];
  run(source, 'git', ...author, 'commit', '--quiet', '--message', 'Snapshot');
  symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'));

  let tarball = '';
  step('npm pack', () => {
    tarball = join(source, run(source, 'npm', 'pack', '--silent').trim().split('\n').at(-1)!);
  });
  step('publint', () => run(source, bin('publint'), '--strict', tarball));
  step('attw', () => run(source, bin('attw'), tarball));

  const project = newProject('from-tarball');
  step('the tarball works with rxjs alone, by import and by require', () => {
    install(project, tarball, pinned('rxjs'));
    use(project, 'alone');
  });
  step('its types compile with rxjs alone', () => compile(project, 'types'));
  step('it works with the optional peers, by import and by require', () => {
    install(project, ...['ioredis', 'redis-semaphore', 'piscina', 'workerpool', '@types/node'].map(pinned));
    use(project, 'peers');
  });
  step('its types compile with the optional peers', () => compile(project, 'peer-types', '--types', 'node'));

  step('it installs from a git URL', () => {
    const fromGit = newProject('from-git');
    install(fromGit, `git+${pathToFileURL(source).href}`, pinned('rxjs'));
    use(fromGit, 'alone');
  });
} finally {
  rmSync(work, { recursive: true, force: true });
}
