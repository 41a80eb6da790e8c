import {
  aBoolean,
  aDelay,
  aDuration,
  aFunction,
  anObject,
  anything,
  aPriority,
  aSignal,
  aString,
  checkOptions,
  numberRule,
  oneOf,
  rule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import { aGroup } from '../sync/dispatch-group.js';
import { aQueue, type Destination } from '../sync/notify.js';
import { doubling } from '../tasks/backoff.js';
import { PLAIN, type Plan, type RetryPolicy } from '../tasks/plan.js';
import type { QueueCore } from '../tasks/queue-core.js';
import type { RetryOptions, TaskOptions } from './types.js';

export const taskRules: Record<keyof TaskOptions, Rule> = {
  label: aString,
  priority: aPriority,
  barrier: aBoolean,
  delay: aDelay,
  timeout: aDuration,
  signal: aSignal,
  abandon: aBoolean,
  group: aGroup,
  key: anything,
  onDuplicate: oneOf('join', 'replace'),
  retry: anObject,
  reentrant: aBoolean,
  detached: aBoolean,
};

const aRetryTime = /* @__PURE__ */ numberRule(
  'a number of milliseconds or a function',
  (value) => !Number.isNaN(value),
);

export const retryRules: Record<keyof RetryOptions, Rule> = {
  count: wholeNumber(0, { orInfinity: true }),
  when: aFunction,
  delay: (value) => aFunction(value) && aRetryTime(value),
  suspend: rule('true, false or a queue', (value) => !aBoolean(value) || !aQueue(value)),
  recover: aFunction,
  resumeOn: oneOf('complete', 'value'),
};

/** Checks task options as far as that can be done without their queue. `rules` may allow more than the usual. */
export function checkTaskOptions(
  where: string,
  options: TaskOptions | undefined,
  rules: Record<string, Rule>,
): void {
  checkOptions(where, options, rules);
  const retry = options?.retry;
  if (!retry) return;
  checkOptions(where, retry, retryRules, 'retry');
  if (retry.recover && retry.suspend === false) {
    throw new TypeError(
      `${where}: "retry.recover" runs while a queue is held, but "retry.suspend" is false.`,
    );
  }
}

/** Checks task options, and lays them over the defaults of a queue or a view. */
export function planOf(
  { core, defaults }: Pick<Destination, 'core' | 'defaults'>,
  options: TaskOptions | undefined,
  rules: Record<string, Rule> = taskRules,
): Plan {
  if (options === undefined) return defaults;
  const priority = defaults === PLAIN ? solePriorityOf(options) : undefined;
  const shared = byPriority.get(priority);
  if (shared) return shared;

  checkTaskOptions(core.title, options, rules);
  const plan: Plan = {
    label: options.label,
    priority: options.priority ?? defaults.priority,
    barrier: options.barrier ?? defaults.barrier,
    delay: options.delay,
    timeout: options.timeout,
    signal: options.signal,
    abandon: options.abandon ?? false,
    group: options.group,
    key: options.key,
    replaces: options.onDuplicate === 'replace',
    retry: options.retry && policyOf(core, options.retry),
    reentrant: options.reentrant ?? false,
    detached: options.detached ?? false,
    pass: defaults.pass,
  };
  if (priority !== undefined && byPriority.size < 256) byPriority.set(priority, plan);
  return plan;
}

/** The plans of tasks whose one option is a priority. A plan is as large as a task, so they share it. */
const byPriority = /* @__PURE__ */ new Map<number | undefined, Plan>();

function solePriorityOf(options: TaskOptions | null): number | undefined {
  for (const key in options) if (key !== 'priority') return undefined;
  return options?.priority;
}

function policyOf(core: QueueCore, options: RetryOptions): RetryPolicy {
  const { count = 3, when, delay, recover, suspend = recover !== undefined, resumeOn = 'complete' } = options;
  if (typeof suspend !== 'boolean' && !core.isWithin(suspend.core)) {
    throw new RangeError(
      `${core.title}: "retry.suspend" must be this queue or a target above it, but is "${suspend.label}".`,
    );
  }
  return {
    count,
    when,
    delay: (error, attempt) =>
      (typeof delay === 'function' ? delay(error, attempt) : delay) ?? (recover ? 0 : doubling(attempt)),
    suspend: typeof suspend === 'boolean' ? suspend : suspend.core,
    recover,
    resumeOn,
  };
}
