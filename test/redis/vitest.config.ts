import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { alias } from '../../vitest.config.js';

const running = (files: string) => ({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  resolve: { alias },
  test: {
    include: [`test/redis/${files}.test.ts`],
    globalSetup: ['test/redis/support/require-redis.ts'],
    // Leases are real time: tests that fight each other for the processor would lose them.
    fileParallelism: false,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});

const all = running('**/*');
const limits = running('{limits,quotas,scope}');

// The coverage run extends this file, and so takes `all` without the projects.
export default defineConfig({
  ...all,
  test: {
    ...all.test,
    projects: [
      { ...all, test: { ...all.test, name: 'server' } },
      ...(['acl', 'cluster'] as const).map((name) => ({
        ...limits,
        test: { ...limits.test, name, provide: { deployment: name } },
      })),
    ],
  },
});
