// Ways in which a retry can wait for ever that the record of waits cannot show, since no task is waited for.
import { noop } from 'rxjs';
import type { Stop } from '../../engine/clock.js';
import { isInSlot } from '../../engine/job.js';
import { latestAge } from '../../engine/node.js';
import type { Attempt } from '../../tasks/attempt.js';
import type { TaskHold } from '../../tasks/hold.js';
import { currentScope } from '../../tasks/scope.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { Task } from '../../tasks/task.js';
import { deadlockPolicyOf, waitsOf, WARN_AFTER, warnOfDeadlock, type Waiter } from '../../tasks/waits.js';

/** For each queue, the attempt that the last warning was about. While that lasts, one warning is enough. */
const unsettled = /* @__PURE__ */ new WeakMap<TaskQueue, Attempt>();

/** Warns if an attempt that has timed out still has its slot well after its retry was due. */
export function warnIfNeverSettled(task: Task, delay: number): void {
  const { attempt, node } = task;
  if (!attempt?.interruption || task.plan.abandon) return;
  const stop = node.clock.after(Math.max(0, delay) + WARN_AFTER, () => {
    if (unsettled.get(node)?.isActive || deadlockPolicyOf(node) === 'ignore') return;
    unsettled.set(node, attempt);
    warnOfDeadlock(
      task,
      'has timed out, and cannot be retried until its promise settles. Nor can a hold that waits for it end. ' +
        'Hand `context.signal` to what it awaits, or use `abandon: true`',
    );
  });
  const stopHooks = task.use({ released: forget, answered: forget });
  function forget(): void {
    stop();
    stopHooks();
  }
}

/** The attempts that only wait for the world outside. As a probe, one may be slow, but cannot wait for the hold. */
const waitOutside = /* @__PURE__ */ new WeakSet<Attempt>();

export const submitsNothingMore = (attempt: Attempt): void => void waitOutside.add(attempt);

/** A probe that makes such an attempt, or a `recover` that is known to wait for one. */
function isOnlySlow(underWay: Waiter): boolean {
  const tasks =
    underWay instanceof Task ? [underWay] : [...(waitsOf(underWay) ?? [])].map(({ task }) => task);
  return tasks.some((task) => task?.attempt && waitOutside.has(task.attempt));
}

/**
 * After an `await` nobody knows who submits a task. So this warns, once, if one that has come since the probe or
 * the `recover` that is `underWay` began is kept waiting by it for long.
 */
export function watchForLateWork(queue: TaskQueue, underWay: Waiter): Stop {
  const probe = underWay instanceof Task ? underWay : undefined;
  const suspects = new Set<Task>();
  let stopTimer: Stop | undefined;

  function suspect(task: Task): void {
    const passesHold = task.lane && task.state === 'new';
    if (passesHold || currentScope()?.isActive || deadlockPolicyOf(task.node) === 'ignore') return;
    suspects.add(task);
    stopTimer ??= queue.clock.after(WARN_AFTER, warn);
  }

  function clear(task: Task): void {
    if (!suspects.delete(task) || suspects.size > 0) return;
    stopTimer?.();
    stopTimer = undefined;
  }

  function warn(): void {
    stopTimer = undefined;
    // The deadlock check answers for the waits that are on record.
    const known = new Set([...(waitsOf(underWay) ?? [])].map(({ task }) => task));
    const task = [...suspects].find((each) => each === probe || (!known.has(each) && mayWaitForHold(each)));
    if (!task) return;
    if (isOnlySlow(underWay)) {
      // When its request has been answered, a `recover` may go on to await the suspect.
      if (!probe) stopTimer = queue.clock.after(WARN_AFTER, warn);
      return;
    }
    stopHooks();
    const wayOut = probe
      ? 'Submit it before the first `await`'
      : 'Submit it through the queue that recover() gets as its second argument (for a refresh(), use its first)';
    warnOfDeadlock(
      task,
      `waits for the hold on "${queue.label}", which waits for ${nameOf(underWay)}. If that has submitted it after an \`await\` ` +
        `and awaits it, neither will end. ${wayOut}, or on Node call trackQueuesAcrossAwait(). ` +
        "If it is only slow, `onDeadlock: 'ignore'` turns this off",
    );
  }

  const stopHooks = queue.use({
    accepted: suspect,
    joined: suspect,
    answered: clear,
    // A task that was running when it was joined waits for the hold only now, if it is to be retried.
    released: (task) => suspects.has(task) && (stopTimer ??= queue.clock.after(WARN_AFTER, warn)),
  });
  return () => {
    stopHooks();
    stopTimer?.();
  };
}

/** Longer than `WARN_AFTER`, since all that speaks for a deadlock is that something is slow. */
const LONG_HOLD = 10_000;

/** The probe or the `recover` that is `underWay` may await the promise of any task that waited when it began. */
export function watchForEarlierWork(queue: TaskQueue, underWay: Waiter, hold: TaskHold): Stop {
  const failedThatWait = hold.tasks.size - (underWay instanceof Task ? 1 : 0);
  if (queue.waiting <= failedThatWait || deadlockPolicyOf(queue) === 'ignore') return noop;
  const newest = latestAge();
  return queue.clock.after(LONG_HOLD, () => {
    const task = queue.tasks().find((each) => each.state === 'ready' && !each.lane && each.age <= newest);
    // The deadlock check answers for the waits that are on record.
    if (!task || waitsOf(underWay) || isOnlySlow(underWay) || deadlockPolicyOf(task.node) === 'ignore')
      return;
    warnOfDeadlock(
      task,
      `has waited ${LONG_HOLD / 1000} s for the hold on "${queue.label}", which waits for ${nameOf(underWay)}. If that ` +
        'awaits a task that was submitted before it began, neither will end. Submit that work anew, with the same ' +
        "`key` if it must run once. If it is only slow, `onDeadlock: 'ignore'` turns this off",
    );
  });
}

const nameOf = (underWay: Waiter): string =>
  underWay instanceof Task ? `the probe, ${underWay.title}` : 'recover()';

/** A task that passes the hold may still need a slot whose owner waits for it. */
const mayWaitForHold = (task: Task): boolean => !isInSlot(task) || waitsOf(task) !== undefined;
