import { join } from 'node:path';
import { bin, install, newProject } from '../support/projects.js';
import { fromCondaForge } from './conda.js';

/** Installs a version of Node, and returns its path. It is conda-forge's build if micromamba finds one, else npm's. */
export function installNode(version: string): string {
  const project = newProject(`node-${version}`);
  const programs = fromCondaForge(project, `nodejs=${version}`);
  if (programs) return join(programs, 'node');
  install(project, `node@${version}`);
  return bin('node', project);
}
