import { defineConfig } from 'vitest/config';
import { project } from '../../vitest.config.js';

const running = (name: string, files: string, deployment?: 'acl' | 'cluster') =>
  project(name, {
    include: [`test/redis/${files}.test.ts`],
    globalSetup: ['test/redis/support/require-redis.ts'],
    provide: deployment ? { deployment } : {},
    // Leases are real time: tests that fight each other for the processor would lose them.
    fileParallelism: false,
    hookTimeout: 60_000,
  });

export const onPlainServer = running('server', '**/*');

export default defineConfig({
  test: {
    projects: [
      onPlainServer,
      running('acl', '{limits,quotas,scope}', 'acl'),
      running('cluster', '{limits,quotas,scope}', 'cluster'),
    ],
  },
});
