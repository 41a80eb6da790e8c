import type { Stop } from '../engine/clock.js';

/**
 * For where RxJS's timers fail. They are intervals, and throw if clearing one has no effect: from another request on
 * Cloudflare Workers, or from its own callback under Node 20's `mock.timers`.
 */
export function plainTimer(ms: number, callback: () => void): Stop {
  let isSet = true;
  const timer = setTimeout(() => {
    if (!isSet) return;
    isSet = false;
    callback();
  }, ms);
  return () => {
    if (isSet) clearTimeout(timer);
    isSet = false;
  };
}
