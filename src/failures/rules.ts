// The option `retry`: which rule accepts a failure, and what that rule tells the retry loop.
import { from, noop, Observable, type ObservableInput } from 'rxjs';
import { aDelay, anAnswer, check, type Rule } from '../common/check.js';
import { isQueuesFault } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { guarded } from '../platform/report.js';
import { NO_VALUE } from '../tasks/caller.js';
import { holdOn, roleOf, type ResumeOn, type TaskHold } from '../tasks/hold.js';
import type { Hooks } from '../tasks/hooks.js';
import { isObservableInput } from '../tasks/inputs.js';
import { millisecondsUntil, type Wait } from '../tasks/put-off.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { NotifierWatch } from '../watchdog/notifier.js';
import { doubling } from './backoff.js';
import { viewPassing } from './hold-work.js';
import { budgetOf, carryOut, decide, type Decision } from './loop.js';

export interface RetryRule {
  readonly count: number;
  readonly when: ((error: unknown, attempt: number) => boolean) | undefined;
  readonly delay: number | Date | ((error: unknown, attempt: number) => unknown) | undefined;
  /** The queue to hold, or `true` for the task's own. */
  readonly suspend: TaskQueue | boolean;
  readonly binding: boolean;
  readonly recover: ((error: unknown, queue: never) => unknown) | undefined;
  readonly resumeOn: ResumeOn;
  readonly resetOnSuccess: boolean;
}

/** The `recover` functions of all rules share one run, since each task may have its own closure for the same job. */
const OF_ALL_RULES = {};

/** The first rule that accepts a failure handles it, and each counts its own attempts. */
export class Retry implements Hooks {
  constructor(private readonly rules: readonly RetryRule[]) {}

  failed(task: Task, error: unknown): boolean {
    for (const rule of this.rules) {
      const decision = decide(task, { kind: rule, count: rule.count });
      // A last failure still tells the other failed tasks that it is too early.
      const matters = decision.isRetried || rule.binding || othersHaveFailed(task, rule);
      if (!matters && rule === this.rules.at(-1)) break;
      const attempt = budgetOf(task).used(rule) + 1;
      if (accepts(rule, task, error, attempt)) return matters && follow(rule, task, error, attempt, decision);
    }
    return false;
  }

  value(task: Task): void {
    if (task.attempt?.number === 1) return;
    for (const rule of this.rules) if (rule.resetOnSuccess) budgetOf(task).reset(rule);
  }
}

function accepts({ when }: RetryRule, task: Task, error: unknown, attempt: number): boolean {
  if (!when) return !isQueuesFault(error);
  const answer = when(error, attempt);
  check(task.node.title, 'retry.when()', answer, anAnswer, { cause: error });
  return answer;
}

/** @throws whatever the rule's `delay` throws, which then is the task's error. */
function follow(rule: RetryRule, task: Task, error: unknown, attempt: number, decision: Decision): boolean {
  const held = queueToHold(task, rule);
  const watch = new NotifierWatch(task, held ?? task.node);
  const chosen = watch.call(() => chooseDelay(rule, error, attempt));
  check(task.node.title, 'retry.delay()', chosen, aRetryDelay, { cause: error });
  if (!task.isLive && !rule.binding) return false;
  const waiter = decision.isRetried && task.isLive ? task : undefined;
  const delay = isTime(chosen)
    ? millisecondsUntil(chosen, task.node.clock)
    : watch.over(notifierFires(chosen as ObservableInput<unknown>, waiter));
  const { binding: isBinding, resumeOn, recover: recoverFrom } = rule;
  const recover = recoverFrom && {
    key: OF_ALL_RULES,
    run: (hold: TaskHold) => recoverFrom(error, viewPassing(hold) as never),
  };
  return carryOut(task, error, decision, { held, delay, isBinding, resumeOn, recover });
}

function chooseDelay({ delay, recover }: RetryRule, error: unknown, attempt: number): unknown {
  return (typeof delay === 'function' ? delay(error, attempt) : delay) ?? (recover ? 0 : doubling(attempt));
}

function queueToHold({ node }: Task, { suspend }: RetryRule): TaskQueue | undefined {
  if (!suspend) return undefined;
  // `setTarget` may have taken the task out from under the queue that it named.
  return suspend !== true && node.isWithin(suspend) ? suspend : node;
}

function othersHaveFailed(task: Task, rule: RetryRule): boolean {
  // An open breaker says when the others are tried again.
  if (task.node.openBreaker) return false;
  const queue = queueToHold(task, rule);
  const failed = queue && !roleOf(task).passesHold && holdOn(queue)?.tasks;
  return !!failed && failed.size > (failed.has(task) ? 1 : 0);
}

const isTime = (value: unknown): value is number | Date => typeof value === 'number' || value instanceof Date;

const aRetryDelay: Rule = (value) => {
  if (isTime(value)) return aDelay(value);
  return isObservableInput(value)
    ? undefined
    : { expected: 'a number of milliseconds, a Date or a notifier' };
};

/** As in RxJS's `retry`: a value means "now", an error fails the task, and completing with no value completes it. */
function notifierFires(input: ObservableInput<unknown>, task: Task | undefined): Wait {
  return (done) => {
    let stop: Stop = noop;
    const end = (answer: () => void): void => {
      guarded(stop);
      answer();
      done();
    };
    // Not `take(1)`, which would hide an error from the notifier's teardown.
    new Observable((subscriber) => {
      stop = () => subscriber.unsubscribe();
      guarded(() => from(input).subscribe(subscriber));
    }).subscribe({
      next: () => end(noop),
      error: (error) => end(() => task?.fail(error)),
      complete: () => end(() => task?.complete(NO_VALUE)),
    });
    return stop;
  };
}
