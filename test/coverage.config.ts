import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const inProject = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** `npm test` and then `npm run test:redis`, with one coverage figure for both. */
export default defineConfig({
  root: inProject(''),
  test: {
    projects: [
      { extends: inProject('vitest.config.ts'), test: { name: 'node', sequence: { groupOrder: 1 } } },
      {
        extends: inProject('test/redis/vitest.config.ts'),
        test: { name: 'redis', sequence: { groupOrder: 2 } },
      },
    ],
    coverage: {
      enabled: true,
      include: ['src/**', 'operators/**'],
      reporter: ['text'],
      thresholds: { branches: 95 },
    },
  },
});
