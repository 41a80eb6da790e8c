// A promise that has timed out keeps its slot, and its retry waits for the promise to settle. That may be never.
import type { Stop } from '../engine/clock.js';
import type { Attempt, Interruption } from '../tasks/attempt.js';
import type { Wait } from '../tasks/put-off.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { isWatched, WARN_AFTER, watch, type Finding } from '../watchdog/watchdog.js';

/** For how many times its `timeout` a retry that is due waits for the attempt before. */
const PATIENCE = 10;

/** For each queue, the attempt that the last warning was about. While that attempt lasts, one warning is enough. */
const reported = /* @__PURE__ */ new WeakMap<TaskQueue, Attempt>();

/** Returns the delay before the retry of `task`. If the failed attempt goes on for long after that, warns, and then fails the task. */
export function watchingUnsettled(task: Task, delay: number | Wait): number | Wait {
  const { attempt, plan } = task;
  if (!attempt?.interruption || plan.abandon) return delay;
  if (typeof delay === 'number') {
    watchFrom(attempt, delay);
    return delay;
  }
  return (done) => {
    let isDue = false;
    const becomeDue = (): void => {
      if (!isDue && attempt.isActive && task.isLive) watchFrom(attempt, 0);
      isDue = true;
    };
    const stop = delay(() => {
      becomeDue();
      done();
    });
    // A hold gives the notifier up when a breaker takes the task out of that hold.
    return () => {
      stop();
      becomeDue();
    };
  };
}

function watchFrom(attempt: Attempt, delay: number): void {
  const { task } = attempt;
  const { reason, timeout = Infinity } = attempt.interruption as Interruption;
  const stop = (): void => stops.forEach((each) => each());
  const stops: Stop[] = [
    watch(task.node, delay + WARN_AFTER, () => findingOn(attempt)),
    task.node.clock.after(delay + PATIENCE * timeout, () => task.fail(reason)),
    task.use({ released: stop, answered: stop }),
  ];
}

function findingOn(attempt: Attempt): Finding | undefined {
  const { task } = attempt;
  if (reported.get(task.node)?.isActive || !isWatched(task.node)) return undefined;
  reported.set(task.node, attempt);
  return [
    task,
    'has timed out, and cannot be retried until its promise settles. Nor can a hold that waits for it end. ' +
      'Hand `context.signal` to what it awaits, or use `abandon: true`. For work that must run once, raise `timeout` instead',
  ];
}
