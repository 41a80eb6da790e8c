// The retry loop, for tasks and requests alike. `decide` says whether a failed attempt is followed by another, and
// `carryOut` has the task wait for that. They are two steps because a request must know at its verdict whether to drop
// the response, and fails its attempt only afterwards.
import { noop } from 'rxjs';
import { change } from '../tasks/change.js';
import { isProbe, roleOf, type Failure } from '../tasks/hold.js';
import { allOf, readyAfter, timePasses, type Wait } from '../tasks/put-off.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { doubling } from './backoff.js';
import { isPaced, RetryBudget, type RetryTerms } from './budget.js';
import { factsOn, type Excuse } from './facts.js';
import { holdFor } from './queue-hold.js';
import { watchingUnsettled } from './unsettled.js';

export interface Decision {
  readonly kind: unknown;
  readonly excuses: readonly Excuse[];
  readonly isRetried: boolean;
  /** The retry uses up none of the count. */
  readonly isFree: boolean;
  /** The other side lets calls through, and the pace slows down for the failure. */
  readonly isPaced: boolean;
  /** The task goes behind those that wait. A retry otherwise keeps its age, and the oldest task would get every start. */
  readonly goesBehind: boolean;
  /** If the failure holds the queue, another task should be the next probe. */
  readonly leavesProbing: boolean;
  /** The least wait before the retry, whatever the rule or the response says. */
  readonly backoff: number;
}

/** How the rule or the response has the task wait: alone, or in the hold on the queue `held`. */
export interface Waiting extends Omit<Failure, 'stays'> {
  readonly held: TaskQueue | undefined;
}

/**
 * A pace is refused now and then by design, so a task's first two such failures mean nothing. After those the task may
 * have a limit of its own, such as a slower endpoint. The backoff then spreads its attempts over ten minutes.
 */
const PACED_BACKOFF = { from: 3, base: 50, max: 120_000, jitter: 0.25 };

/** A task that fails at once and has no delay would go before all younger tasks for ever. */
const ATTEMPTS_IN_A_ROW = 100;

const budgets = /* @__PURE__ */ new WeakMap<Task, RetryBudget>();

export function budgetOf(task: Task): RetryBudget {
  const budget = budgets.get(task) ?? new RetryBudget();
  budgets.set(task, budget);
  return budget;
}

/** Changes nothing, so a list of rules may ask for each rule. */
export function decide(task: Task, terms: RetryTerms): Decision {
  const budget = budgetOf(task);
  const facts = factsOn(task);
  const excuses = facts
    .flatMap(({ excuse }) => excuse ?? [])
    .filter(({ by }) => by !== 'pace' || !terms.isCountFirm);
  // Work that a hold waits for could be retried only after that hold, unless its retry is known to need no hold.
  const waitsInVain = roleOf(task).passesHold && !terms.isRetriedInHold;
  const isHopeless = waitsInVain || facts.some((each) => each.isHopeless);
  const goesBehind = facts.some((each) => each.isOverload);
  const backoff = isPaced(excuses) ? pacedBackoff(budget.paced + 1, terms.longestBackoff) : 0;
  return {
    kind: terms.kind,
    excuses,
    isRetried: !isHopeless && budget.allows(terms, excuses),
    isFree: budget.isFree(excuses),
    isPaced: facts.some(({ excuse }) => excuse?.by === 'pace'),
    goesBehind,
    leavesProbing: backoff > 0 || (goesBehind && isProbe(task)),
    backoff,
  };
}

function pacedBackoff(nth: number, longest = Infinity): number {
  const { from, base, max, jitter } = PACED_BACKOFF;
  if (nth < from) return 0;
  return Math.round(doubling(nth - from + 1, base, Math.min(max, longest)) * (1 - jitter * Math.random()));
}

/** Call this from a `failed` hook, and return its result. With no retry, the delay still goes to the hold, for the other tasks. */
export function carryOut(
  task: Task,
  error: unknown,
  decision: Decision,
  { held, ...failure }: Waiting,
): boolean {
  const { node } = task;
  const { failedIn } = roleOf(task);
  // If the task was the probe of a hold that this failure does not concern, another task has to probe there.
  if (failedIn !== held?.hold) failedIn?.leave(task, false);
  const stays = decision.isRetried && task.isLive;
  if (stays) {
    budgetOf(task).record(decision.kind, decision.excuses);
    if (decision.goesBehind) node.moveBack(task);
    task.tell('retrying', error);
  }
  const delay = stays
    ? watchingUnsettled(task, withBackoff(failure.delay, decision.backoff, node))
    : failure.delay;
  if (held) change(() => holdFor(held).join(task, { ...failure, delay, stays }));
  else if (stays) waitAlone(task, delay);
  return stays;
}

function withBackoff(delay: number | Wait, backoff: number, { clock }: TaskQueue): number | Wait {
  return typeof delay === 'number' ? Math.max(delay, backoff) : allOf([delay, timePasses(backoff, clock)]);
}

function waitAlone(task: Task, delay: number | Wait): void {
  const { attempt, node } = task;
  if ((attempt?.number ?? 0) > ATTEMPTS_IN_A_ROW) readyAfter(task, othersHaveATurn(node));
  readyAfter(task, typeof delay === 'number' ? timePasses(delay, node.clock) : delay);
}

/** Holds `queue` for a wait that the other side has ordered, whatever becomes of the task that was told so. */
export function holdQueue(queue: TaskQueue, task: Task, delay: number): void {
  const failure: Failure = { delay, isBinding: true, resumeOn: 'complete', recover: undefined, stays: false };
  change(() => holdFor(queue).join(task, failure));
}

const othersHaveATurn =
  ({ dispatcher }: TaskQueue): Wait =>
  (done) => {
    dispatcher.whenSettled(1, done);
    return noop;
  };
