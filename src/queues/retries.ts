import { Retry, type RetryRule } from '../failures/rules.js';
import { Feature } from '../tasks/feature.js';
import type { Hooks } from '../tasks/hooks.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { Queue } from './queue.js';
import { checkRetry, named, type RetryRules } from './retry-options.js';
import type { RetryOptions } from './types.js';

/** Gives a queue's tasks and views the option `retry`. `retryWithSuspend` and `queuedFetch` do not need it. */
export const retries: Feature = /* @__PURE__ */ new Feature('retries', {
  taskOptions: { retry: { hooks: retryHooks } },
});

/** A view whose tasks are retried by `rules`, whether or not the queue has the feature. They replace a view's `retry`. */
export function retrying({ core, defaults, policy }: Queue, rules: RetryRules): Queue {
  const hooks = [retryHooks(rules, core)];
  return new Queue(core, { ...defaults, hooks }, policy && { ...policy.options, retry: undefined });
}

/** Checks the rules, and makes the hooks that retry a task of `core` by them. */
function retryHooks(rules: RetryRules, core: TaskQueue): Hooks {
  checkRetry(core.title, rules);
  return new Retry(Array.from(named(rules), ([name, options]) => ruleOf(name, options, core)));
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
