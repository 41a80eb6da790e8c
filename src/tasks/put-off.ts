import { noop } from 'rxjs';
import type { Clock, Stop } from '../engine/clock.js';
import { afterChange } from './change.js';
import type { Task } from './task.js';

/** Something to wait for. It calls `done` at most once, possibly at once, and returns how to stop waiting. */
export type Wait = (done: () => void) => Stop;

/** Keeps a task that is new, or is to be retried, from being ready until `wait` is over. */
export function readyAfter(task: Task, wait: Wait): void {
  const resume = task.putOffReady();
  const forget = task.once('answered', () => afterChange(() => stop()));
  // The task may be answered before `wait` has returned.
  let stop: Stop = noop;
  stop = wait(() => {
    forget();
    resume();
  });
  if (!task.isLive) afterChange(stop);
}

export const millisecondsUntil = (time: number | Date, clock: Clock): number =>
  typeof time === 'number' ? time : time.getTime() - clock.now();

export function timePasses(ms: number, clock: Clock): Wait {
  return (done) => {
    if (ms > 0) return clock.after(ms, done);
    done();
    return noop;
  };
}

/** `waits` must not be empty. */
export function allOf(waits: Wait[]): Wait {
  return (done) => {
    let left = waits.length;
    const stops = waits.map((wait) => wait(() => --left === 0 && done()));
    return () => stops.forEach((stop) => stop());
  };
}
