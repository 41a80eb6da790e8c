import {
  aBoolean,
  aDuration,
  aFunction,
  anAnswer,
  anObject,
  anything,
  check,
  checkOptions,
  oneOf,
  rule,
  wholeNumber,
  type Rule,
} from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import { taskRules } from '../queues/task-options.js';
import type { TaskOptions } from '../queues/types.js';
import { aQueue } from '../sync/notify.js';
import { OwnOrigins, type Origins } from './own-origins.js';
import type { Verdict } from './types.js';

const TASK_OPTIONS = ['cost', 'priority', 'timeout', 'maxWait', 'group', 'label'] as const;
const rules = /* @__PURE__ */ (() =>
  Object.fromEntries(TASK_OPTIONS.map((name) => [name, taskRules[name]])))();

/** The task options that a request takes. A `timeout` is for each attempt, body included. */
export type RequestTaskOptions = Pick<
  TaskOptions,
  'cost' | 'priority' | 'timeout' | 'maxWait' | 'group' | 'label'
>;

/** How often and how long a request tries, and who waits with it. */
export interface RequestRetryOptions {
  /**
   * How many retries a request gets for each verdict: a refusal, an expired token, a fault. Default: 3, and those that
   * the pace adds while other requests succeed. The pace adds none to a number that you set.
   */
  retries?: number | undefined;
  /**
   * The longest wait, in milliseconds, that a server can ask for. A response that asks for more is not retried, and no
   * header holds the queue for longer without one request being let through. Default 60,000.
   */
  maxDelay?: number | undefined;
  /**
   * `false` turns off the built-in pace, which finds a limit that the server does not state. To set its options, give
   * the queue a `Pace`, which then takes its place.
   */
  pace?: boolean | undefined;
  /**
   * The queue that the server's word applies to: its holds, its learned quotas and the pace. It is the request's own
   * queue by default, or a target above that. On a `RedisQueue`, all processes share the holds and the quotas.
   */
  scope?: Queue | undefined;
}

const someOptions = /* @__PURE__ */ rule(
  'an object of task options, and no promise',
  (value) => !anObject(value),
);

export function checkTask(where: string, name: string, options: unknown): void {
  if (options !== undefined) check(where, name, options, someOptions);
  checkOptions(where, options, rules, name);
}

const aKind = /* @__PURE__ */ oneOf('final', 'fault', 'refusal', 'expired');
const aVerdict = /* @__PURE__ */ rule(
  'a verdict, such as { as: "refusal" }, or undefined',
  (value) => !anObject(value),
);

/** Checks what a `judge` has returned. */
export function checkedVerdict(where: string, verdict: unknown): Verdict | undefined {
  if (verdict == null) return undefined;
  check(where, 'judge()', verdict, aVerdict);
  checkOptions(where, verdict, { as: aKind, wait: aDuration }, 'judge()');
  check(where, 'judge().as', (verdict as Verdict).as, aKind);
  return verdict as Verdict;
}

/** Checks what the function `idempotent` has returned. */
export function checkedIdempotence(where: string, result: unknown): boolean {
  check(where, 'idempotent(request)', result, anAnswer);
  return !!result;
}

/** Checks what `authorize` has returned. The message has only the value's type, since the value may be the token. */
export function checkAuthorized(where: string, result: unknown, isFine: boolean, expected: string): void {
  if (isFine) return;
  const type = typeof result === 'object' ? 'another kind of object' : `a ${typeof result}`;
  throw new TypeError(
    `${where}: "authorize(request)" must be ${expected}, but is ${result == null ? result : type}.`,
  );
}

/** Checks `origins`. Undefined if the options have no credentials to keep there. */
export function ownOriginsOf(
  where: string,
  { origins, authorize, refresh }: { origins?: Origins | undefined; authorize?: unknown; refresh?: unknown },
  serverPage?: () => string | undefined,
): OwnOrigins | undefined {
  const hasCredentials = !!(authorize || refresh);
  const own =
    hasCredentials || origins !== undefined ? new OwnOrigins(where, origins, serverPage) : undefined;
  return hasCredentials ? own : undefined;
}

/** Checks the options that both entries take. `more` has the rules for those that only one takes. */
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
    origins: anything,
    authorize: aFunction,
    refresh: aFunction,
    judge: aFunction,
    idempotent: rule('true, false or a function', (value) => !aBoolean(value) || !aFunction(value)),
    retries: wholeNumber(0, { orInfinity: true }),
    maxDelay: aDuration,
    pace: (value) =>
      aBoolean(value) && { expected: 'true or false', advice: 'A Pace goes in the options of the queue.' },
    scope: aQueue,
    onResponse: aFunction,
    ...more,
  });
  if (typeof options?.task === 'object') checkTask(where, 'task', options.task);
}
