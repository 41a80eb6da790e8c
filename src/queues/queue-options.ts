import {
  aBoolean,
  anObject,
  aPriority,
  aString,
  check,
  checkOptions,
  hasMethod,
  numberRule,
  oneOf,
  rule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import type { Line } from '../engine/line.js';
import { SerialLine } from '../engine/serial-line.js';
import { specialPlatform } from '../platform/globals.js';
import { clockOf, defaultClock, type SchedulerClock } from '../platform/scheduler-clock.js';
import { aQueue } from '../sync/notify.js';
import type { Quota } from '../sync/quota.js';
import { Feature } from '../tasks/feature.js';
import { keepShapes } from '../tasks/keep-shapes.js';
import type { FeatureSet } from './feature-set.js';
import type { Queue } from './queue.js';
import { QueueCore } from './queue-core.js';
import { PLAIN } from './submit.js';
import type { ConcurrentQueueOptions, QueueOptions } from './types.js';

export const aConcurrency = /* @__PURE__ */ wholeNumber(1, { orInfinity: true });

/** Not `instanceof`, so that a program which makes no `Quota` bundles none. */
const isQuota = (value: unknown): boolean => hasMethod(value, 'attach') && hasMethod(value, 'report');

const aQuota: Rule = (value) =>
  isQuota(value) ? undefined : { expected: 'a Quota', advice: 'Write new Quota({ limit, per }).' };

/** Not `instanceof`, for the same reason. */
const aValueOf = (kind: string): Rule =>
  rule(`a ${kind}`, (value) => (value as { is?: unknown } | null)?.is === kind);

const aFeature = /* @__PURE__ */ rule(
  "a feature from 'rx-dispatch/core'",
  (value) => value instanceof Feature,
);

export const queueRules: Record<keyof QueueOptions, Rule> = {
  label: aString,
  target: aQueue,
  priority: aPriority,
  // A smaller share would put the next turn so far off that other shares' turns are lost in rounding.
  share: numberRule('a finite number from 0.000001 up', (value) => value >= 1e-6 && value < Infinity),
  suspended: aBoolean,
  rateLimit: (value) =>
    isQuota(value) ? { expected: '{ limit, per }', advice: 'A Quota goes in "quotas".' } : anObject(value),
  quotas: rule('an array of Quotas', Array.isArray),
  pace: aValueOf('Pace'),
  breaker: aValueOf('Breaker'),
  backlog: anObject,
  onDeadlock: oneOf('warn', 'error', 'ignore'),
  features: rule('an array of features', Array.isArray),
  clock: rule('an RxJS scheduler', (value) => hasMethod(value, 'schedule') && hasMethod(value, 'now')),
};

export const concurrentRules: Record<keyof ConcurrentQueueOptions, Rule> = /* @__PURE__ */ Object.assign(
  { concurrency: aConcurrency, fair: aBoolean },
  queueRules,
);

/** How many queues have been given a number, for want of a label. */
export const unlabelled = { count: 0 };

/** Checks a queue's options, and builds its core. The queue has the features of `builtIn`, and those in its options. */
export function createCore(
  kind: 'serial' | 'concurrent',
  line: Line,
  options: ConcurrentQueueOptions | undefined,
  builtIn: FeatureSet,
): QueueCore {
  const label = typeof options?.label === 'string' ? options.label : `${kind}-${++unlabelled.count}`;
  const where = `Queue "${label}"`;
  const rules = kind === 'serial' ? queueRules : concurrentRules;
  checkOptions(where, options, rules);
  const { target, quotas, features = [], concurrency = kind === 'serial' ? 1 : Infinity } = options ?? {};
  const clock = options?.clock ? clockOf(options.clock) : (target?.core.clock ?? defaultClock);
  if (target) checkTarget(where, target, clock);

  const priority = options?.priority ?? target?.defaults.priority;
  const core = new QueueCore(label, clock, target?.core, line, concurrency, priority);
  keepShapes(() => new QueueCore('unused', defaultClock, undefined, new SerialLine(), 1), PLAIN);
  core.ownPriority = options?.priority;
  core.onDeadlock = options?.onDeadlock;
  core.offer.share = options?.share ?? 1;
  for (const [index, feature] of features.entries()) check(where, `features[${index}]`, feature, aFeature);
  core.setFeatures(builtIn.with(features), options ?? {});
  for (const name in rules) {
    const value = options?.[name as keyof QueueOptions];
    // Holds bring warnings of their own, and turning those off takes no deadlock check.
    if (name === 'onDeadlock' && value === 'ignore') continue;
    if (value) core.need(name);
  }
  // A shared queue is made as the program loads, so it refuses its tasks instead.
  if (!builtIn.has('shared')) core.need(specialPlatform);
  // Last, so that a queue which is refused takes none of these with it.
  const values = [options?.pace, options?.breaker];
  for (const value of values) value?.checkIsFree(core);
  if (quotas) attach(core, quotas);
  for (const value of values) value?.attach(core);
  return core;
}

function attach(core: QueueCore, quotas: readonly Quota[]): void {
  for (const [index, quota] of quotas.entries()) {
    check(core.title, `quotas[${index}]`, quota, aQuota);
    quota.checkIsFree(core, index, quotas);
  }
  for (const quota of quotas) {
    core.addQuota(quota);
    quota.attach(core);
  }
}

export function checkTarget(where: string, target: Queue, clock: SchedulerClock): void {
  check(where, 'target', target, aQueue);
  if (target.defaults.barrier) {
    throw new TypeError(
      `${where}: "target" cannot be a barrier view of "${target.label}". Use the queue itself.`,
    );
  }
  if (target.policy) {
    const [name] = Object.keys(target.policy.options);
    throw new TypeError(
      `${where}: "target" cannot be a view of "${target.label}" that has "${name}". Use the queue itself.`,
    );
  }
  if (target.core.clock !== clock) {
    throw new TypeError(
      `${where}: its "clock" is not that of its target "${target.label}". A tree has one clock.`,
    );
  }
}
