import { fileURLToPath } from 'node:url';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

export const inProject = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** Tests and examples import the package by its name, and get the source. */
export const alias = [
  { find: /^rx-dispatch$/, replacement: inProject('src/index.ts') },
  { find: /^rx-dispatch\/operators$/, replacement: inProject('operators/index.ts') },
  { find: /^rx-dispatch\/(\w+)$/, replacement: inProject('src/$1/index.ts') },
];

/** These need Chromium, Redis or nginx, and have commands of their own. */
const NEED_A_PROGRAM = ['test/{browser,redis,nginx}/**'];

const SLOW = ['test/**/*.slow.test.ts'];

/** These change their process for good, as zone.js, a mock of a module and async hooks do, or need a new process. */
const NEED_OWN_PROCESS = [
  'marbles/on-core-queues.spec.ts',
  'test/**/*.node.test.ts',
  'test/compat/as-workerd.test.ts',
  'test/http/{angular-zone,global,queue-features}.test.ts',
  'test/{explore,otel}/**/*.test.ts',
];

export const project = (name: string, test: TestProjectInlineConfiguration['test']) => ({
  root: inProject('.'),
  resolve: { alias },
  test: { name, testTimeout: 60_000, execArgv: ['--expose-gc'], ...test },
});

/** The tests of `npm test`. Most files share a process, since starting one takes longer than their tests do. */
export const quick = [
  project('shared', {
    include: ['marbles/**/*.spec.ts', 'test/**/*.test.ts'],
    exclude: [...NEED_A_PROGRAM, ...SLOW, ...NEED_OWN_PROCESS],
    isolate: false,
    setupFiles: ['test/support/fresh-modules.ts'],
  }),
  project('isolated', { include: NEED_OWN_PROCESS, exclude: [...NEED_A_PROGRAM, ...SLOW] }),
];

export const slow = project('slow', { include: SLOW });

/** By default Vitest leaves one core free, which is half of a small machine. */
export const maxWorkers = '100%';

export default defineConfig({ test: { projects: quick, maxWorkers } });
