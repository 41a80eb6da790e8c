import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** Tests that run in Node, start their own servers, and open whole pages in Chromium. */
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: { include: ['test/pages/*.spec.ts'], testTimeout: 60_000, hookTimeout: 60_000 },
});
