import { check, hasMethod, numberRule, rule } from '../common/check.js';
import type { Pool } from './types.js';

const aPool = rule('a piscina pool, or a workerpool pool in fromWorkerpool()', (value) =>
  hasMethod(value, 'run'),
);
const aSize = numberRule('a number above 0', (value) => value > 0);

export function checkPool(pool: Pool): void {
  check('WorkerQueue', 'pool', pool, aPool);
  // Other pools have a `version` too. `runTask` marks piscina up to 4.
  const version =
    hasMethod(pool, 'runTask') && (pool.constructor as { version?: unknown } | undefined)?.version;
  if (typeof version === 'string' && /^([0-3]|4\.0)\./.test(version)) {
    throw new TypeError(
      `WorkerQueue: piscina ${version} never settles a call whose thread exits. Use piscina 4.1 or later.`,
    );
  }
  if (pool.maxThreads !== undefined) check('WorkerQueue', 'pool.maxThreads', pool.maxThreads, aSize);
}
