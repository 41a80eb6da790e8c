import { fileURLToPath } from 'node:url';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { alias } from '../../vitest.config.js';
import { launchOptions } from './chromium.js';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  resolve: { alias },
  // A dependency that Vite discovers in the middle of a run reloads the page, and with it the test.
  optimizeDeps: {
    include: ['rxjs', 'rxjs/testing', 'zone.js', 'workerpool', 'fast-check', '@sinonjs/fake-timers'],
  },
  test: {
    include: [
      'marbles/**/*.spec.ts',
      'test/{browser,core,features,operators,platform,queues,sync}/**/*.test.ts',
    ],
    exclude: ['**/*.{node,slow}.test.ts'],
    testTimeout: 60_000,
    browser: {
      enabled: true,
      headless: true,
      api: { host: '127.0.0.1' },
      provider: playwright({ launchOptions }),
      instances: [{ browser: 'chromium' }],
      viewport: { width: 1200, height: 800 },
      screenshotFailures: false,
    },
  },
});
