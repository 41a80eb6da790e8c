import { from, noop, take, type ObservableInput } from 'rxjs';
import { aDelay, check, type Rule } from '../../common/check.js';
import { NO_VALUE } from '../../tasks/caller.js';
import type { Hooks } from '../../tasks/hooks.js';
import { millisecondsUntil, readyAfter, timePasses, type Wait } from '../../tasks/put-off.js';
import type { Task } from '../../tasks/task.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { doubling } from './backoff.js';
import { NotifierWatch } from './notifier-watch.js';
import { Recovery, recoveryOf } from './recovery.js';
import { isRecoveryWork, viewOfRecovery } from './recovery-work.js';
import { warnIfNeverSettled } from './warnings.js';

export interface RetryPolicy {
  readonly count: number;
  readonly when: ((error: unknown, attempt: number) => boolean) | undefined;
  readonly delay: number | Date | ((error: unknown, attempt: number) => unknown) | undefined;
  /** The queue to hold, or `true` for the task's own. */
  readonly suspend: TaskQueue | boolean;
  readonly recover: ((error: unknown, queue: never) => unknown) | undefined;
  readonly resumeOn: 'complete' | 'value';
}

export class Retry implements Hooks {
  constructor(private readonly policy: RetryPolicy) {}

  failed(task: Task, error: unknown): boolean {
    return arrangeRetry(task, this.policy, error);
  }

  value(task: Task): void {
    if (this.policy.resumeOn === 'value') recoveryOf(task)?.leave(task, true);
  }
}

/**
 * Arranges another attempt after a failure, and says whether it did.
 *
 * @throws whatever `when` or `delay` throws, which then is the task's error.
 */
function arrangeRetry(task: Task, policy: RetryPolicy, error: unknown): boolean {
  // It could only be retried after the recovery, which waits for it.
  if (isRecoveryWork(task)) return false;
  const attempt = task.attempt?.number ?? 1;
  const held = queueToHold(task, policy);
  const hasRetries = attempt <= policy.count;
  // A last failure still tells the other failed tasks that it is too early.
  if (!hasRetries && !(held?.hold as Recovery | undefined)?.hasOthersThan(task)) return false;
  if (policy.when && !policy.when(error, attempt)) return false;

  const watch = new NotifierWatch(task, held ?? task.node);
  const chosen = watch.call(() => chooseDelay(policy, error, attempt));
  check(task.node.title, 'retry.delay()', chosen, aRetryDelay, { cause: error });
  if (!task.isLive) return false;
  const { clock } = task.node;
  const delay = isTime(chosen)
    ? millisecondsUntil(chosen, clock)
    : watch.over(notifierFires(chosen as ObservableInput<unknown>, hasRetries ? task : undefined));

  if (hasRetries) {
    task.tell('retrying', error);
    warnIfNeverSettled(task, typeof delay === 'number' ? delay : 0);
  }
  if (held) {
    const { recover } = policy;
    const call = recover && ((recovery: Recovery) => recover(error, viewOfRecovery(recovery) as never));
    Recovery.of(held).join(task, { delay, recover: call, stays: hasRetries });
  } else {
    if (attempt > ATTEMPTS_IN_A_ROW) readyAfter(task, othersHaveATurn(task.node));
    readyAfter(task, typeof delay === 'number' ? timePasses(delay, clock) : delay);
  }
  return hasRetries;
}

/** A retry keeps its age, so one that fails at once and has no delay would go before all younger tasks for ever. */
const ATTEMPTS_IN_A_ROW = 100;

const othersHaveATurn =
  ({ dispatcher }: TaskQueue): Wait =>
  (done) => (dispatcher.whenSettled(1, done), noop);

function chooseDelay({ delay, recover }: RetryPolicy, error: unknown, attempt: number): unknown {
  return (typeof delay === 'function' ? delay(error, attempt) : delay) ?? (recover ? 0 : doubling(attempt));
}

function queueToHold({ node }: Task, { suspend }: RetryPolicy): TaskQueue | undefined {
  if (!suspend) return undefined;
  // `setTarget` may have taken the task out from under the queue that it named.
  return suspend !== true && node.isWithin(suspend) ? suspend : node;
}

const isTime = (value: unknown): value is number | Date => typeof value === 'number' || value instanceof Date;

const aRetryDelay: Rule = (value) => {
  if (isTime(value)) return aDelay(value);
  try {
    // To RxJS a string is a notifier. Here it is a `Retry-After` header that nobody has parsed.
    if (typeof value !== 'string') return void from(value as ObservableInput<unknown>);
  } catch {
    // RxJS's own error does not say which option is at fault.
  }
  return { expected: 'a number of milliseconds, a Date or a notifier' };
};

/** As in RxJS's `retry`: a value means "now", an error fails the task, and completing with no value completes it. */
function notifierFires(input: ObservableInput<unknown>, task: Task | undefined): Wait {
  const notifier = from(input).pipe(take(1));
  return (done) => {
    let hasFired = false;
    const subscription = notifier.subscribe({
      next: () => (hasFired = true),
      error: (error) => {
        task?.fail(error);
        done();
      },
      complete: () => {
        if (!hasFired) task?.complete(NO_VALUE);
        done();
      },
    });
    return () => subscription.unsubscribe();
  };
}
