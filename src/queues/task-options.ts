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
import { mustFit } from '../features/cost.js';
import { delay } from '../features/delay.js';
import { memberOf } from '../features/group.js';
import { maxWait } from '../features/max-wait.js';
import { reentrant } from '../features/nesting/reentrant.js';
import { cancelOn } from '../features/signal.js';
import { timeout } from '../features/timeout.js';
import { aGroup } from '../sync/dispatch-group.js';
import type { Hooks } from '../tasks/hooks.js';
import type { CallerFeature } from '../tasks/submission.js';
import type { QueueCore } from './queue-core.js';
import { checkRetry, retryHooks, someRetryRules } from './retry-options.js';
import { PLAIN, type CallPlan } from './submit.js';
import type { TaskOptions } from './types.js';

/** How an option is checked, and the feature that it turns on. Without one, it is a field of the plan. */
interface Option<Value> {
  readonly rule: Rule;
  readonly hooks?: (value: Value, core: QueueCore) => Hooks;
  /** For what is each caller's own when several share a task by its key. */
  readonly callerFeature?: (value: Value) => CallerFeature;
  readonly scopeFeature?: CallerFeature;
  /** It takes effect at submission, so `latestMap` cannot change it on a task that waits. */
  readonly isFixed?: true;
}

const OPTIONS: { readonly [Name in keyof TaskOptions]-?: Option<NonNullable<TaskOptions[Name]>> } = {
  label: { rule: aString },
  priority: { rule: aPriority },
  barrier: { rule: aBoolean },
  delay: { rule: aDelay, hooks: delay, isFixed: true },
  timeout: { rule: aDuration, hooks: timeout },
  maxWait: { rule: aDuration, hooks: maxWait, isFixed: true },
  cost: { rule: aCost, hooks: () => mustFit },
  // The group first, so that it counts a task whose signal has aborted already.
  group: { rule: aGroup, callerFeature: memberOf, isFixed: true },
  signal: { rule: aSignal, callerFeature: cancelOn, isFixed: true },
  abandon: { rule: aBoolean },
  key: { rule: anything, isFixed: true },
  onDuplicate: { rule: oneOf('join', 'replace') },
  retry: { rule: someRetryRules, hooks: retryHooks },
  reentrant: { rule: aBoolean, scopeFeature: reentrant, isFixed: true },
  detached: { rule: aBoolean },
};

const allOptions = /* @__PURE__ */ Object.entries(OPTIONS) as [keyof TaskOptions, Option<unknown>][];

export const taskRules = /* @__PURE__ */ (() =>
  Object.fromEntries(allOptions.map(([name, { rule }]) => [name, rule])) as Record<
    keyof TaskOptions,
    Rule
  >)();

/** Checks task options as far as that can be done without their queue. `rules` may allow more than the usual. */
export function checkTaskOptions(
  where: string,
  options: TaskOptions | undefined,
  rules: Record<string, Rule>,
): void {
  checkOptions(where, options, rules);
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

  checkTaskOptions(core.title, options, rules);
  let { hooks, callerFeatures, scopeFeatures, fixed } = defaults;
  for (const [name, option] of allOptions) {
    const value = options[name] === undefined ? policy?.options[name] : options[name];
    if (value === undefined || (value === false && option.rule === aBoolean)) continue;
    if (option.hooks) hooks = append(hooks, option.hooks(value, core));
    if (option.callerFeature) callerFeatures = append(callerFeatures, option.callerFeature(value));
    if (option.scopeFeature) scopeFeatures = append(scopeFeatures, option.scopeFeature);
    if (option.isFixed) fixed = append(fixed, name, value);
  }
  const { key, cost = policy?.options.cost } = options;
  const plan: CallPlan = {
    label: options.label,
    priority: options.priority ?? defaults.priority,
    barrier: options.barrier ?? defaults.barrier,
    cost: cost && checkedCost(core.title, cost, metersOn(core)),
    abandon: options.abandon ?? policy?.options.abandon ?? false,
    detached: options.detached ?? false,
    hooks,
    callerFeatures,
    scopeFeatures,
    keyed: key === undefined ? undefined : { key, replaces: options.onDuplicate === 'replace' },
    fixed,
  };
  if (priority !== undefined && byPriority.size < 256) byPriority.set(priority, plan);
  return plan;
}

const metersOn = (core: QueueCore): Meter[] => core.path().flatMap(({ budget }) => budget?.meters ?? []);

const append = <T>(list: readonly T[] | undefined, ...items: T[]): T[] => (list ? list.concat(items) : items);

/** The plans of tasks whose one option is a priority. A plan is as large as a task, so they share it. */
const byPriority = /* @__PURE__ */ new Map<number | undefined, CallPlan>();

function solePriorityOf(options: TaskOptions | null): number | undefined {
  // A class can have other options as getters, which no loop sees.
  if (!options || Object.getPrototypeOf(options) !== Object.prototype) return undefined;
  for (const key in options) if (key !== 'priority') return undefined;
  return options.priority;
}
