import { execFileSync, spawnSync } from 'node:child_process';
import { PROJECT, useReplicaProgram } from './processes.js';

/** A shallow clone or a source archive has no history to take a release from. */
export const hasCommit = (commit: string) =>
  spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: PROJECT }).status === 0;

/** The path of `replica.ts` as it was at `commit`, bundled with the source of that time. */
export const useReleasedProgram = (commit: string) =>
  useReplicaProgram((folder) => {
    const paths = ['src', 'operators', 'test/redis/support', 'tsconfig.json'];
    const input = execFileSync('git', ['archive', commit, ...paths], { cwd: PROJECT, maxBuffer: 1e8 });
    execFileSync('tar', ['-x', '-C', folder], { input });
    return folder;
  });
