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
import { aQueue } from '../sync/notify.js';
import type { RetryOptions } from './types.js';

const aRetryTime = /* @__PURE__ */ numberRule(
  'a number of milliseconds or a function',
  (value) => !Number.isNaN(value),
);

export const retryRules: Record<keyof RetryOptions, Rule> = {
  count: /* @__PURE__ */ wholeNumber(0, { orInfinity: true }),
  when: aFunction,
  delay: (value) => aFunction(value) && aRetryTime(value),
  suspend: /* @__PURE__ */ rule('true, false or a queue', (value) => !aBoolean(value) || !aQueue(value)),
  recover: aFunction,
  binding: aBoolean,
  resumeOn: /* @__PURE__ */ oneOf('complete', 'value', 'start'),
  resetOnSuccess: aBoolean,
};

export type RetryRules = number | RetryOptions | readonly RetryOptions[];

const aRuleOrList = /* @__PURE__ */ rule(
  'a number of retries, an object or a list',
  (value) => Array.isArray(value) || !anObject(value),
);

export const someRetryRules: Rule = (value) =>
  typeof value === 'number' ? retryRules.count(value) : aRuleOrList(value);

/** Each rule, with its name in errors. */
export function* named(rules: RetryRules): Iterable<[name: string, rule: RetryOptions]> {
  if (typeof rules === 'number') yield ['retry', { count: rules }];
  else if (!Array.isArray(rules)) yield ['retry', rules as RetryOptions];
  else for (const [index, each] of (rules as RetryOptions[]).entries()) yield [`retry[${index}]`, each];
}

export function checkRetry(where: string, rules: RetryRules): void {
  for (const [name, options] of named(rules)) {
    checkOptions(where, options ?? null, retryRules, name);
    if (options.suspend !== false) continue;
    const conflict = `but "${name}.suspend" is false`;
    if (options.recover)
      throw new TypeError(`${where}: "${name}.recover" runs while a queue is held, ${conflict}.`);
    if (options.binding)
      throw new TypeError(`${where}: "${name}.binding" means that a queue is held, ${conflict}.`);
  }
}
