import { noop } from 'rxjs';
import type { Wait } from './caller.js';

export const millisecondsUntil = (delay: number | Date, now: number): number =>
  typeof delay === 'number' ? delay : delay.getTime() - now;

export function waitUntil(delay: number | Date): Wait {
  return (ready, { node: { clock } }) => {
    const ms = millisecondsUntil(delay, clock.now());
    if (ms > 0) return clock.after(ms, ready);
    ready();
    return noop;
  };
}

/** Waits for all of `waits`, and then leaves it to `then` whether the task is ready. */
export function waitForAll(waits: Wait[], then: (ready: () => void) => unknown): Wait {
  return (ready, task) => {
    let left = waits.length;
    const stops = waits.map((wait) => wait(() => --left === 0 && then(ready), task));
    return () => stops.forEach((stop) => stop());
  };
}
