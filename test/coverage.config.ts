import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const inProject = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** These are slow, and reach no line that the others miss: they run in other processes, or repeat a path many times. */
const ADD_NO_COVERAGE = [
  'test/examples/{import,mirror,recipes,url-list}.test.ts',
  'test/workers/example.test.ts',
  'test/http/parity.test.ts',
  'test/explore/{races,recipes}.test.ts',
];

/** `npm test` and then `npm run test:redis`, with one coverage figure for both. */
export default defineConfig({
  root: inProject(''),
  test: {
    projects: [
      {
        extends: inProject('vitest.config.ts'),
        test: { name: 'node', exclude: ADD_NO_COVERAGE, sequence: { groupOrder: 1 } },
      },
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
