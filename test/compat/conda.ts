import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

/** Installs conda-forge's build of `spec` below `project`. Returns the folder of its programs, if micromamba has found one. */
export function fromCondaForge(project: string, spec: string): string | undefined {
  const prefix = join(project, 'env');
  const create = ['create', '-qy', '-p', prefix, '--override-channels', '-c', 'conda-forge', spec];
  return spawnSync('micromamba', create).status === 0 ? join(prefix, 'bin') : undefined;
}
