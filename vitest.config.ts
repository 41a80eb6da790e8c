import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const inProject = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** Tests and examples import the package by its name, and get the source. */
export const alias = [
  { find: /^rx-dispatch$/, replacement: inProject('src/index.ts') },
  { find: /^rx-dispatch\/operators$/, replacement: inProject('operators/index.ts') },
  { find: /^rx-dispatch\/(\w+)$/, replacement: inProject('src/$1/index.ts') },
];

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['marbles/**/*.spec.ts', 'test/**/*.test.ts'],
    // These need Chromium, Redis and nginx, and have commands of their own.
    exclude: ['test/browser/**', 'test/redis/**', 'test/nginx/**'],
    testTimeout: 60_000,
    execArgv: ['--expose-gc'],
  },
});
