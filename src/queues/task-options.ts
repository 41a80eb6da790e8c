import {
  aBoolean,
  aDelay,
  aDuration,
  anything,
  aPriority,
  aSignal,
  aString,
  checkOptions,
  oneOf,
  type Rule,
} from '../common/check.js';
import { aCost, checkedCost } from '../common/cost.js';
import type { Meter } from '../engine/meter.js';
import { delay } from '../features/delay.js';
import { maxWait } from '../features/max-wait.js';
import { cancelOn } from '../features/signal.js';
import { timeout } from '../features/timeout.js';
import { aGroup, type DispatchGroup } from '../sync/dispatch-group.js';
import type { TaskOption } from '../tasks/feature.js';
import type { QueueCore } from './queue-core.js';
import { checkRetry, someRetryRules } from './retry-options.js';
import { PLAIN, type CallPlan } from './submit.js';
import type { TaskOptions } from './types.js';

/**
 * How each option is checked, whether or not a queue has its feature. Options take effect in this order: `group` comes
 * before `signal`, so that the group counts a task whose signal has aborted already.
 */
export const taskRules: Record<keyof TaskOptions, Rule> = {
  label: aString,
  priority: aPriority,
  barrier: aBoolean,
  delay: aDelay,
  timeout: aDuration,
  maxWait: aDuration,
  cost: aCost,
  group: aGroup,
  signal: aSignal,
  abandon: aBoolean,
  key: anything,
  onDuplicate: /* @__PURE__ */ oneOf('join', 'replace'),
  retry: someRetryRules,
  reentrant: aBoolean,
  detached: aBoolean,
};

/** What the options do that need no feature. Those that are in neither this table nor a feature's are fields of the plan. */
const BUILT_IN: Record<string, TaskOption | undefined> = {
  delay: { hooks: delay, isFixed: true },
  timeout: { hooks: timeout },
  maxWait: { hooks: maxWait, isFixed: true },
  cost: { hooks: (_, queue) => queue.path().find(({ costHooks }) => costHooks)?.costHooks ?? {} },
  group: { callerFeature: (group: DispatchGroup) => group.membership, isFixed: true },
  signal: { callerFeature: cancelOn, isFixed: true },
};

const NAMES = /* @__PURE__ */ Object.keys(taskRules);

/** `rules`, and those for the options that only the features of `core` know. */
const rulesOn = (core: QueueCore | undefined, rules: Record<string, Rule>): Record<string, Rule> =>
  core?.features.taskRules ? { ...rules, ...core.features.taskRules } : rules;

/** Checks task options before there is a task, and with no `core` before there is a queue. `rules` may allow more than usual. */
export function checkTaskOptions(
  where: string,
  options: TaskOptions | undefined,
  rules: Record<string, Rule>,
  core?: QueueCore,
): void {
  checkOptions(where, options, rulesOn(core, rules));
  if (options?.retry) checkRetry(where, options.retry);
}

/** A queue or a view. */
export interface Origin {
  readonly core: QueueCore;
  readonly defaults: CallPlan;
  readonly policy?: { readonly options: TaskOptions; readonly plan: CallPlan } | undefined;
}

/** Checks task options, and lays them over the defaults of a queue or a view. */
export function planOf(
  { core, defaults, policy }: Origin,
  options: TaskOptions | undefined,
  rules: Record<string, Rule> = taskRules,
): CallPlan {
  if (options === undefined) return policy?.plan ?? defaults;
  const priority = defaults === PLAIN ? solePriorityOf(options) : undefined;
  const shared = byPriority.get(priority);
  if (shared) return shared;

  const { features } = core;
  checkOptions(core.title, options, rulesOn(core, rules));
  let { hooks, callerFeatures, scopeFeatures, keyed, fixed } = defaults;
  for (const name of (features.taskRules
    ? Object.keys(rulesOn(core, taskRules))
    : NAMES) as (keyof TaskOptions)[]) {
    const value = options[name] === undefined ? policy?.options[name] : options[name];
    if (value === undefined || (value === false && taskRules[name] === aBoolean)) continue;
    const option = BUILT_IN[name] ?? features.taskOptions[name];
    if (!option) {
      core.need(name);
      continue;
    }
    if (option.keyed) keyed = option.keyed(options, core);
    if (option.hooks) hooks = append(hooks, option.hooks(value, core));
    if (option.callerFeature) callerFeatures = append(callerFeatures, option.callerFeature(value));
    if (option.scopeFeature) scopeFeatures = append(scopeFeatures, option.scopeFeature);
    if (option.isFixed) fixed = append(fixed, name, value);
  }
  const { cost = policy?.options.cost } = options;
  const plan: CallPlan = {
    label: options.label,
    priority: options.priority ?? defaults.priority,
    barrier: options.barrier ?? defaults.barrier,
    cost: cost && checkedCost(core.title, cost, metersOn(core)),
    timeout: options.timeout ?? policy?.options.timeout ?? Infinity,
    abandon: options.abandon ?? policy?.options.abandon ?? false,
    detached: options.detached ?? false,
    hooks,
    callerFeatures,
    scopeFeatures,
    keyed,
    fixed,
  };
  if (priority !== undefined && byPriority.size < 256) byPriority.set(priority, plan);
  return plan;
}

const metersOn = (core: QueueCore): Meter[] => core.path().flatMap(({ budget }) => budget?.meters ?? []);

const append = <T>(list: readonly T[] | undefined, ...items: T[]): T[] => (list ? list.concat(items) : items);

/** The plans of tasks whose one option is a priority. A plan is as large as a task, so such tasks share one. */
const byPriority = /* @__PURE__ */ new Map<number | undefined, CallPlan>();

function solePriorityOf(options: TaskOptions | null): number | undefined {
  // A class can have other options as getters, which no loop sees.
  if (!options || Object.getPrototypeOf(options) !== Object.prototype) return undefined;
  for (const key in options) if (key !== 'priority') return undefined;
  return options.priority;
}
