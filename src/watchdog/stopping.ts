import type { Stop } from '../engine/clock.js';
import type { Task } from '../tasks/task.js';
import { IF_ONLY_SLOW, WARN_AFTER_LONG, watch, type Finding } from './watchdog.js';

const diagnosisOfStop = (): string =>
  'keeps a stopped pipe from ending. The pipe reports its error only when this Observable has ended. ' +
  `If it never ends, stop the pipe with cancelAll() or by unsubscribing. ${IF_ONLY_SLOW}`;

/** A pipe has been stopped, and lets its tasks finish. Warns if the `oldest` of them is an Observable that goes on for long. */
export function watchStopping(oldest: () => Task | undefined): Stop {
  let stop: Stop | undefined;
  function lookLater(): undefined {
    const task = oldest();
    const look = (): Finding | undefined => {
      if (oldest() !== task) return lookLater();
      return task?.attempt?.counts && task.attempt.subscription ? [task, diagnosisOfStop()] : undefined;
    };
    stop = task && watch(task.node, WARN_AFTER_LONG, look);
  }
  lookLater();
  return () => stop?.();
}
