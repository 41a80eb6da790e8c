// A hold waits for its probe or its `recover`. If that awaits a task which the hold stops, neither ends. The record of
// waits does not show this when the task was submitted after an `await`, or before the hold began.
import { noop } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { isInSlot } from '../engine/job.js';
import { latestAge } from '../engine/node.js';
import type { Attempt } from '../tasks/attempt.js';
import type { TaskHold } from '../tasks/hold.js';
import { recordNestedCalls } from '../tasks/nested-calls.js';
import { currentScope } from '../tasks/scope.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { Task } from '../tasks/task.js';
import { awaitedBy, waitsOf, type Waiter } from '../tasks/waits.js';
import { IF_ONLY_SLOW, isWatched, WARN_AFTER, WARN_AFTER_LONG, watch, type Finding } from './watchdog.js';

/** Watches each probe and each `recover` of `hold`, until the hold is lifted. */
export function watchHold(hold: TaskHold): TaskHold {
  // To tell what the probe or the `recover` is known to wait for.
  recordNestedCalls();
  let watched: Waiter | undefined;
  let stops: Stop[] = [];
  hold.onChange = () => {
    const underWay = hold.isInForce ? hold.underWay : undefined;
    if (underWay === watched) return;
    for (const stop of stops) stop();
    watched = underWay;
    stops = underWay ? [watchLateWork(hold.queue, underWay), watchEarlierWork(hold, underWay)] : [];
  };
  return hold;
}

/** For attempts that wait for the world outside: until when each is taken to be only slow. */
const excusedUntil = /* @__PURE__ */ new WeakMap<Attempt, number>();

/** Says that `attempt` waits for a server, and so not for a hold. If that is only likely, say for how long to believe it. */
export function waitsForServer(attempt: Attempt, ms = Infinity): void {
  excusedUntil.set(attempt, attempt.task.node.clock.now() + ms);
}

/** For how much longer `underWay` is only slow: a probe that waits for a server, or a `recover` that awaits such a task. */
function excuseOf(underWay: Waiter, { clock }: TaskQueue): number {
  const tasks = underWay instanceof Task ? [underWay] : awaitedBy(underWay);
  const ends = tasks.map((task) => (task.attempt && excusedUntil.get(task.attempt)) ?? -Infinity);
  return ends.reduce((latest, end) => Math.max(latest, end - clock.now()), 0);
}

/** Warns, once, if a task that has come since `underWay` began is kept waiting by it for long. */
function watchLateWork(queue: TaskQueue, underWay: Waiter): Stop {
  const probe = underWay instanceof Task ? underWay : undefined;
  const suspects = new Set<Task>();
  let stopWatch: Stop | undefined;
  const lookLater = (ms = WARN_AFTER): void => {
    stopWatch ??= watch(queue, ms, look);
  };

  function suspect(task: Task): void {
    const passesHold = task.lane && task.state === 'new';
    // A task that comes from a known scope is on record, and the deadlock check answers for it.
    if (passesHold || currentScope()?.isActive || !isWatched(task.node)) return;
    suspects.add(task);
    lookLater();
  }

  function clear(task: Task): void {
    if (!suspects.delete(task) || suspects.size > 0) return;
    stopWatch?.();
    stopWatch = undefined;
  }

  function look(): Finding | undefined {
    stopWatch = undefined;
    const onRecord = new Set(awaitedBy(underWay));
    const task = [...suspects].find(
      (each) => each === probe || (!onRecord.has(each) && mayWaitForHold(each)),
    );
    if (!task) return undefined;
    const excuse = excuseOf(underWay, queue);
    // When its request has been answered, a `recover` may go on to await the suspect.
    if (excuse > 0) {
      lookLater(probe ? excuse : WARN_AFTER);
      return;
    }
    stopHooks();
    const wayOut = probe
      ? 'Submit it before the first `await`'
      : 'Submit it through the queue that recover() gets as its second argument (for a refresh(), use its first)';
    return [
      task,
      `waits for the hold on "${queue.label}", which waits for ${nameOf(underWay)}. If that has submitted it after an \`await\` ` +
        `and awaits it, neither will end. ${wayOut}, or on Node call trackQueuesAcrossAwait(). ${IF_ONLY_SLOW}`,
    ];
  }

  const stopHooks = queue.use({
    accepted: suspect,
    joined: suspect,
    answered: clear,
    // A task that was running when it was joined waits for the hold only now, if it is to be retried.
    released: (task) => suspects.has(task) && lookLater(),
  });
  return () => {
    stopHooks();
    stopWatch?.();
  };
}

/** `underWay` may await the promise of any task that was waiting when `underWay` began. */
function watchEarlierWork({ queue, tasks }: TaskHold, underWay: Waiter): Stop {
  const failedThatWait = tasks.size - (underWay instanceof Task ? 1 : 0);
  if (queue.waiting <= failedThatWait || !isWatched(queue)) return noop;
  const newest = latestAge();
  return watch(queue, WARN_AFTER_LONG, () => {
    const task = queue.tasks().find((each) => each.state === 'ready' && !each.lane && each.age <= newest);
    // The deadlock check answers for the waits that are on record.
    if (!task || waitsOf(underWay) || excuseOf(underWay, queue) > 0) return undefined;
    return [
      task,
      `has waited ${WARN_AFTER_LONG / 1000} s for the hold on "${queue.label}", which waits for ${nameOf(underWay)}. If that ` +
        'awaits a task that was submitted before it began, neither will end. Submit that work anew, with the same ' +
        `\`key\` if it must run once. ${IF_ONLY_SLOW}`,
    ];
  });
}

const nameOf = (underWay: Waiter): string =>
  underWay instanceof Task ? `the probe, ${underWay.title}` : 'recover()';

/** A task that passes the hold may still need a slot whose owner waits for the hold. */
const mayWaitForHold = (task: Task): boolean => !isInSlot(task) || waitsOf(task) !== undefined;
