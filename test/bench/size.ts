import { fileURLToPath } from 'node:url';
import { kilobytes, schedulerFrom } from '../support/bundles.js';
import { table } from './sample.js';

const CORE = 'rx-dispatch/core';
const sizeOf = (contents: string) => kilobytes(fileURLToPath(new URL('../..', import.meta.url)), contents);
const withFetch = (entry: string) =>
  `export { ConcurrentQueue } from '${entry}'; export { queuedFetch } from 'rx-dispatch/http';`;

export function sizeTable() {
  const everything = (entry: string) => `export * from '${entry}'; export * from 'rx-dispatch/operators';`;
  const programs = {
    '`SerialQueue` and `runOn`': schedulerFrom,
    '`ConcurrentQueue` and `queuedFetch`': withFetch,
    '`SerialQueue`, `runOn`, `Pace` and `Breaker`': (entry: string) =>
      schedulerFrom(entry, 'Pace', 'Breaker'),
    'All of the entry and the operators': everything,
  };
  return table(
    ['Program', `From \`${CORE}\``, 'From `rx-dispatch`'],
    Object.entries(programs).map(([title, from]) => [
      title,
      ...[CORE, 'rx-dispatch'].map((entry) => `${sizeOf(from(entry)).toFixed(1)} kB`),
    ]),
  );
}

/** What each feature gives a queue. */
const FEATURES = {
  retries: 'The task option [`retry`](retry.md)',
  keys: 'The task options `key` and `onDuplicate`',
  reentrancy: 'The task option `reentrant`',
  rateLimits: 'The queue option `rateLimit`',
  backlogs: 'The queue option `backlog`',
  fairness: 'The queue option `fair`',
  deadlockCheck: 'Deadlock warnings, and the option `onDeadlock`',
  workItems: '`dispatch(fn)`',
  events: '`events$` and `state$`',
  descriptions: '`describe()`',
  closing: '`close()`',
  cloudflareWorkers: 'Running on [Cloudflare Workers](support.md)',
};

export function featuresTable() {
  // `fairness` is of use only to a concurrent queue.
  const sizeWith = (...names: string[]) => sizeOf(schedulerFrom(CORE, 'ConcurrentQueue', ...names));
  return table(
    ['Feature', 'Gives a queue', 'Adds'],
    Object.entries(FEATURES).map(([name, gives]) => [
      `\`${name}\``,
      gives,
      `${(sizeWith(name) - sizeWith()).toFixed(1)} kB`,
    ]),
  );
}
