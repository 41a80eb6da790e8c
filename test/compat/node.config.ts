import { defineConfig } from 'vitest/config';
import { maxWorkers, project } from '../../vitest.config.js';

/** What can differ between versions of Node. The other tests use only the language, RxJS and virtual time. */
const include = [
  // Timers, async context, streams and the collection of garbage.
  'test/**/*.node.test.ts',
  'test/platform/*.test.ts',
  'test/otel/{harmless,real}.test.ts',
  // The depth of the stack.
  'test/queues/deep-nesting.slow.test.ts',
  // `fetch`, and its requests, responses and bodies.
  'test/http/{arguments,bodies,global,judge,cut-streams,leaks,origins,queue-features,real.slow,redirects,repeats}.test.ts',
  // Threads, signals and exit codes.
  'test/workers/{api,errors,threads}.test.ts',
  'test/examples/import.slow.test.ts',
  // The globals that a search replaces.
  'test/explore/{helpers,platform,surroundings}.test.ts',
];

export default defineConfig({ test: { projects: [project('node', { include })], maxWorkers } });
