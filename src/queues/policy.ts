import { checkOptions, type Rule } from '../common/check.js';
import { taskRules } from './task-options.js';
import type { TaskOptions, ViewOptions } from './types.js';

/** The defaults of a view that concern tasks alone. Scheduler actions and child queues have no use for them. */
const POLICY = ['retry', 'timeout', 'maxWait', 'abandon', 'cost'] as const;

const viewRules: Record<string, Rule> = /* @__PURE__ */ (() =>
  Object.fromEntries((['priority', 'barrier', ...POLICY] as const).map((name) => [name, taskRules[name]])))();

/** Checks a view's options, and lays those of its policy over `before`. Undefined if that leaves none. */
export function policyOf(
  where: string,
  options: ViewOptions,
  before: TaskOptions | undefined,
): TaskOptions | undefined {
  checkOptions(where, options ?? null, viewRules);
  const { cost } = options;
  const given = POLICY.filter((name) => options[name] !== undefined);
  if (given.length === 0) return before;
  return {
    ...before,
    ...Object.fromEntries(given.map((name) => [name, options[name]])),
    ...(cost && { cost: { ...cost } }),
  };
}
