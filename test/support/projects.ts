// Throw-away projects outside this checkout, for the checks that use the package as its users get it.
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

export const root = join(import.meta.dirname, '../..');

const work = mkdtempSync(join(tmpdir(), 'rx-dispatch-'));
process.on('exit', () => rmSync(work, { recursive: true, force: true }));

/** A program that hangs fails its check after this long. */
const patience = 600_000;

export const bin = (name: string, project = root) => join(project, 'node_modules/.bin', name);

export function run(cwd: string, command: string, ...args: string[]): string {
  try {
    return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: patience });
  } catch (error) {
    const { stdout, stderr } = error as { stdout?: string; stderr?: string };
    throw new Error(`${command} ${args.join(' ')} failed:\n${stdout ?? ''}${stderr ?? ''}`, { cause: error });
  }
}

export async function step(title: string, action: () => unknown): Promise<void> {
  const began = performance.now();
  await action();
  console.log(`ok  ${title} (${Math.round((performance.now() - began) / 1000)} s)`);
}

/** The version that the other tests run against. */
export function pinned(name: string): string {
  const { version } = JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8'));
  return `${name}@${version}`;
}

export function install(project: string, ...packages: string[]): void {
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', '--save-exact', ...packages);
}

/** An empty project that holds the files of each of the `fixtures` folders. */
export function newProject(name: string, ...fixtures: string[]): string {
  const project = join(work, name);
  mkdirSync(project);
  for (const folder of fixtures) cpSync(folder, project, { recursive: true });
  writeFileSync(join(project, 'package.json'), JSON.stringify({ name, private: true }));
  return project;
}

/** A copy of the working tree, so that building it leaves this checkout's dist/ alone. */
export function copySource(): string {
  const source = mkdtempSync(join(work, 'source-'));
  const files = run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files)
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'));
  return source;
}

/** The environment variable by which several checks share one tarball. */
export const TARBALL = 'RX_DISPATCH_TARBALL';

/** Builds and packs the package, and returns the tarball's path. */
export function pack(source?: string): string {
  if (source === undefined) return process.env[TARBALL] ?? pack(copySource());
  return join(source, run(source, 'npm', 'pack', '--silent').trim().split('\n').at(-1)!);
}
