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
