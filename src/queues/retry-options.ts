import {
  aBoolean,
  aFunction,
  anObject,
  checkOptions,
  numberRule,
  oneOf,
  rule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import { Retry, type RetryRule } from '../features/retry/retry.js';
import { aQueue } from '../sync/notify.js';
import type { Hooks } from '../tasks/hooks.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { RetryOptions } from './types.js';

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
  binding: aBoolean,
  resumeOn: oneOf('complete', 'value', 'start'),
  resetOnSuccess: aBoolean,
};

export type RetryRules = RetryOptions | readonly RetryOptions[];

export const someRetryRules: Rule = (value) => {
  if (typeof value === 'number') return { expected: 'an object', advice: `Write { count: ${value} }.` };
  return Array.isArray(value) ? undefined : anObject(value);
};

/** Each rule, with its name in errors. */
const named = (rules: RetryRules): [name: string, rule: RetryOptions][] =>
  Array.isArray(rules)
    ? Array.from(rules as RetryOptions[], (each, index) => [`retry[${index}]`, each])
    : [['retry', rules as RetryOptions]];

export function checkRetry(where: string, rules: RetryRules): void {
  for (const [name, options] of named(rules)) {
    checkOptions(where, options ?? null, retryRules, name);
    const needsHold = options.recover ? 'recover" runs while' : options.binding && 'binding" means that';
    if (needsHold && options.suspend === false)
      throw new TypeError(`${where}: "${name}.${needsHold} a queue is held, but "${name}.suspend" is false.`);
  }
}

/** Checks the rules, and makes the hooks that retry a task of `core` by them. */
export function retryHooks(rules: RetryRules, core: TaskQueue): Hooks {
  checkRetry(core.title, rules);
  return new Retry(named(rules).map(([name, options]) => ruleOf(name, options, core)));
}

function ruleOf(name: string, options: RetryOptions, core: TaskQueue): RetryRule {
  const {
    count = 3,
    when,
    delay,
    recover,
    binding = false,
    resumeOn = 'complete',
    resetOnSuccess = false,
  } = options;
  const { suspend = binding || recover !== undefined } = options;
  if (typeof suspend !== 'boolean' && !core.isWithin(suspend.core)) {
    throw new RangeError(
      `${core.title}: "${name}.suspend" must be this queue or a target above it, but is "${suspend.label}".`,
    );
  }
  const held = typeof suspend === 'boolean' ? suspend : suspend.core;
  return { count, when, delay, suspend: held, binding, recover, resumeOn, resetOnSuccess };
}
