import { defineConfig } from 'vitest/config';
import { inProject, maxWorkers, quick } from '../vitest.config.js';
import { onPlainServer } from './redis/vitest.config.js';

/**
 * The quick tests, and then those of Redis on a plain server, with one coverage figure for both. The slow tests are
 * left out: they run other processes or repeat a path many times, and counting would double their time.
 */
export default defineConfig({
  root: inProject('.'),
  test: {
    projects: [...quick, { ...onPlainServer, test: { ...onPlainServer.test, sequence: { groupOrder: 1 } } }],
    maxWorkers,
    coverage: {
      enabled: true,
      include: ['src/**', 'operators/**'],
      reporter: ['text'],
      thresholds: { branches: 95 },
    },
  },
});
