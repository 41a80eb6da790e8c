import { execFile, type ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const tsx = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;

export interface Run {
  /** The exit code, or the signal if the program had to be stopped. */
  code: number | string;
  stdout: string;
  stderr: string;
}

/** Runs a program of docs/examples in a process of its own, so that one that never exits fails too. */
export function runExample(
  file: string,
  args: string[] = [],
  cwd?: string,
  onStart?: (child: ChildProcess) => void,
): Promise<Run> {
  const env = { ...process.env, TSX_TSCONFIG_PATH: inProject('tsconfig.json'), INIT_CWD: cwd };
  const command = ['--import', tsx, inProject(`docs/examples/${file}`), ...args];
  return new Promise((resolve) => {
    const child = execFile(
      process.execPath,
      command,
      { cwd, env, timeout: 55_000 },
      (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal ?? 1) : 0, stdout, stderr }),
    );
    onStart?.(child);
  });
}
