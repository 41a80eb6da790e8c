import { execFileSync, spawnSync } from 'node:child_process';
import { PROJECT, useReplicaProgram } from './processes.js';

/** Stored keys must stay readable, so a checkout that lacks a release fails its tests, and does not skip them. */
function requireCommit(commit: string): void {
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: PROJECT }).status === 0) return;
  throw new Error(
    `These tests run the release at commit ${commit}, which this checkout lacks. ` +
      'Use a git clone with its history, or run `git fetch --unshallow`.',
  );
}

/** The path of `replica.ts` as it was at `commit`, bundled with the source of that time, which needs redis-semaphore. */
export const useReleasedProgram = (commit: string) =>
  useReplicaProgram((folder) => {
    requireCommit(commit);
    const paths = ['src', 'operators', 'test/redis/support', 'tsconfig.json'];
    const input = execFileSync('git', ['archive', commit, ...paths], { cwd: PROJECT, maxBuffer: 1e8 });
    execFileSync('tar', ['-x', '-C', folder], { input });
    return folder;
  });
