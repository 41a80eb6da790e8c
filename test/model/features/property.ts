import assert from 'node:assert/strict';
import fc from 'fast-check';
import { config } from 'rxjs';
import { programs } from './program.js';
import { run } from './run.js';

const keepsTheRules = fc.asyncProperty(programs, async (program) => {
  const { broken, story } = await run(program);
  assert.deepEqual(broken, [], [...broken, ...story].join('\n'));
});

/** Runs so many programs, and throws the smallest that it can find of those that break a rule. */
export async function checkFeatures(seed: number, numRuns: number) {
  const unhandled = new Set<string>();
  config.onUnhandledError = (error: Error) => unhandled.add(error.name ?? error);
  try {
    await fc.assert(keepsTheRules, { seed, numRuns });
  } finally {
    // RxJS reports from a timer.
    await new Promise((resolve) => setTimeout(resolve));
    config.onUnhandledError = null;
  }
  // A notification that is refused has nobody to tell.
  for (const name of ['QueueFullError', 'QueueClosedError', 'DeadlockError', 'BreakerOpenError'])
    unhandled.delete(name);
  assert.deepEqual([...unhandled], []);
}
