import {
  aDuration,
  aFunction,
  anObject,
  check,
  checkOptions,
  hasMethod,
  rule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import { taskRules } from '../queues/task-options.js';
import type { TaskOptions } from '../queues/types.js';
import { aQueue } from '../sync/notify.js';

const TASK_OPTIONS = ['cost', 'priority', 'timeout', 'maxWait', 'group', 'label'] as const;
const rules = /* @__PURE__ */ (() =>
  Object.fromEntries(TASK_OPTIONS.map((name) => [name, taskRules[name]])))();

/** The task options that a request takes. A `timeout` is for each attempt, body included, and is not retried. */
export type RequestTaskOptions = Pick<
  TaskOptions,
  'cost' | 'priority' | 'timeout' | 'maxWait' | 'group' | 'label'
>;

/** How often and how long a request tries. */
export interface RequestRetryOptions {
  /** How many retries each kind of failure gets: a refusal, a 401, a passing fault. Default 3. */
  retries?: number | undefined;
  /**
   * The longest wait, in milliseconds, that a server can ask for. A response that asks for more is not retried, and no
   * header holds the queue for longer without one request being let through. Default 60,000.
   */
  maxDelay?: number | undefined;
}

/** A promise has no options that an object has, and would pass for none. */
const someOptions: Rule = /* @__PURE__ */ rule(
  'an object of task options',
  (value) => !anObject(value) && !hasMethod(value, 'then'),
);

export function checkTask(where: string, name: string, options: unknown): void {
  if (options !== undefined) check(where, name, options, someOptions);
  checkOptions(where, options, rules, name);
}

/** Checks what both entries take. `more` is what only one does. */
export function checkClient(
  where: string,
  queue: unknown,
  options: { task?: unknown } | undefined,
  more?: Record<string, Rule>,
): void {
  const aSource = rule(
    'a queue, or a function that gives one',
    (value) => !aQueue(value) || !aFunction(value),
  );
  check(where, 'queue', queue, aSource);
  checkOptions(where, options, {
    task: rule(
      'task options, or a function that gives them',
      (value) => !anObject(value) || !aFunction(value),
    ),
    authorize: aFunction,
    refresh: aFunction,
    retries: wholeNumber(0, { orInfinity: true }),
    maxDelay: aDuration,
    onResponse: aFunction,
    ...more,
  });
  if (typeof options?.task === 'object') checkTask(where, 'task', options.task);
}
