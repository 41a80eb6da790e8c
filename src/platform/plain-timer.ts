import type { Stop } from '../engine/clock.js';

/** Timers take their delay as a 32-bit integer, and fire at once on a longer one. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * For where RxJS's timers fail. They are intervals, and throw if clearing one has no effect: from another request on
 * Cloudflare Workers, or from its own callback under Node 20's `mock.timers`.
 */
export function plainTimer(ms: number, callback: () => void): Stop {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const wait = (left: number): void => {
    const ring = (): void => {
      if (timer === undefined) return;
      timer = undefined;
      if (left > LONGEST_TIMER) wait(left - LONGEST_TIMER);
      else callback();
    };
    timer = setTimeout(ring, Math.min(left, LONGEST_TIMER));
  };
  wait(ms);
  return () => {
    if (timer !== undefined) clearTimeout(timer);
    timer = undefined;
  };
}
