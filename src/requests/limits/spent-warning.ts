import { warn } from '../../platform/report.js';
import type { Task } from '../../tasks/task.js';
import { ROUNDING } from '../waits.js';
import type { ServerLimits } from './server-limits.js';

/** For each queue's limits, the reset that the last warning was about. */
const warnedUntil = /* @__PURE__ */ new WeakMap<ServerLimits, number>();

/**
 * When a quota is spent for longer than `maxDelay`, the calls that wait are let through one at a time, to be refused.
 * That looks like a hang, so this warns: once, as soon as a call is known to wait so.
 */
export function warnIfSpentForLong(
  { node, cost }: Task,
  limits: ServerLimits,
  maxDelay: number,
  request: 'isLetThrough' | 'isAnswered',
): void {
  if (request === 'isAnswered' && node.waiting === 0) return;
  const wait = limits.waitFor(cost);
  if (wait <= maxDelay + ROUNDING || wait === Infinity) return;
  const now = node.clock.now();
  if (now < (warnedUntil.get(limits) ?? -Infinity)) return;
  warnedUntil.set(limits, now + wait + ROUNDING);
  warn(
    `${node.title}: ${limits.title} is spent for ${Math.ceil(wait / 1000)} s more, which is longer than ` +
      `"maxDelay". Until then one request is sent every ${maxDelay / 1000} s, and will probably be refused. To wait ` +
      'for the reset, raise "maxDelay". To fail early, set "task: { maxWait }", or call cancelAll() on the queue.',
  );
}
