import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { bin, install, newProject } from '../support/projects.js';

/** Installs a version of Node, and returns its path. It is conda-forge's build if micromamba finds one, else npm's. */
export function installNode(version: string): string {
  const project = newProject(`node-${version}`);
  const prefix = join(project, 'env');
  const create = [
    'create',
    '-qy',
    '-p',
    prefix,
    '--override-channels',
    '-c',
    'conda-forge',
    `nodejs=${version}`,
  ];
  if (spawnSync('micromamba', create).status === 0) return join(prefix, 'bin/node');
  install(project, `node@${version}`);
  return bin('node', project);
}
