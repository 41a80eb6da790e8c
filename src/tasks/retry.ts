import { from, take, type ObservableInput } from 'rxjs';
import { aDelay, check, type Rule } from '../common/check.js';
import { NO_VALUE, type Wait } from './caller.js';
import { note } from './events.js';
import type { RetryPolicy } from './plan.js';
import type { QueueCore } from './queue-core.js';
import { Recovery } from './recovery.js';
import type { Task } from './task.js';
import { millisecondsUntil, waitUntil } from './waits.js';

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

/**
 * Arranges another attempt after a failure, and says whether it did.
 *
 * @throws whatever `when` or `delay` throws, which then is the task's error.
 */
export function planRetry(task: Task, policy: RetryPolicy, error: unknown): boolean {
  // A recovery's own work could only be retried after the recovery.
  if (task.express) return false;
  const attempt = task.attempt?.number ?? 1;
  const held = queueToHold(task, policy);
  const hasRetries = attempt <= policy.count;
  // A last failure still tells the other failed tasks that it is too early.
  if (!hasRetries && !(held?.hold as Recovery | undefined)?.hasOthersThan(task)) return false;
  if (policy.when && !policy.when(error, attempt)) return false;

  const chosen = policy.delay(error, attempt);
  check(task.node.title, 'retry.delay()', chosen, aRetryDelay);
  const delay = isTime(chosen) ? millisecondsUntil(chosen, task.node.clock.now()) : waitForNotifier(chosen);
  if (!task.isLive) return false;

  if (hasRetries) note(task.node, 'retrying', task, error);
  if (held) Recovery.of(held).join(task, error, delay, hasRetries);
  else task.waitFor([typeof delay === 'number' ? waitUntil(delay) : delay]);
  return hasRetries;
}

function queueToHold({ node }: Task, { suspend }: RetryPolicy): QueueCore | undefined {
  if (!suspend) return undefined;
  // `setTarget` may have taken the task out from under the queue that it named.
  return suspend !== true && node.isWithin(suspend) ? suspend : node;
}

/** As in RxJS's `retry`: a value means "now", an error fails the task, and completing with no value completes it. */
function waitForNotifier(input: ObservableInput<unknown>): Wait {
  const notifier = from(input).pipe(take(1));
  return (ready, task) => {
    let notified = false;
    const subscription = notifier.subscribe({
      next: () => (notified = true),
      error: (error) => {
        task.fail(error);
        ready();
      },
      complete: () => {
        if (!notified) task.succeed(NO_VALUE);
        ready();
      },
    });
    return () => subscription.unsubscribe();
  };
}
