import {
  aBoolean,
  aFunction,
  checkOptions,
  numberRule,
  oneOf,
  rule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import { Retry } from '../features/retry/retry.js';
import { aQueue } from '../sync/notify.js';
import type { Hooks } from '../tasks/hooks.js';
import type { QueueCore } from './queue-core.js';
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
  resumeOn: oneOf('complete', 'value'),
};

export function checkRetry(where: string, options: RetryOptions): void {
  checkOptions(where, options, retryRules, 'retry');
  if (options.recover && options.suspend === false) {
    throw new TypeError(
      `${where}: "retry.recover" runs while a queue is held, but "retry.suspend" is false.`,
    );
  }
}

export function retryHooks(options: RetryOptions, core: QueueCore): Hooks {
  const { count = 3, when, delay, recover, suspend = recover !== undefined, resumeOn = 'complete' } = options;
  if (typeof suspend !== 'boolean' && !core.isWithin(suspend.core)) {
    throw new RangeError(
      `${core.title}: "retry.suspend" must be this queue or a target above it, but is "${suspend.label}".`,
    );
  }
  return new Retry({
    count,
    when,
    delay,
    suspend: typeof suspend === 'boolean' ? suspend : suspend.core,
    recover,
    resumeOn,
  });
}
