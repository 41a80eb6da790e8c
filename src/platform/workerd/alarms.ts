import type { Stop } from '../../engine/clock.js';
import { plainTimer } from '../plain-timer.js';

const alarms = /* @__PURE__ */ new Set<{ due: number; ring: () => void }>();

/** A timer that does not depend on its request. If that ends first, another request rings it with `ringOverdue`. */
export function lastingTimer(ms: number, callback: () => void): Stop {
  const alarm = {
    due: Date.now() + ms,
    ring: () => {
      stop();
      callback();
    },
  };
  const stopTimer = plainTimer(ms, alarm.ring);
  const stop = (): void => {
    alarms.delete(alarm);
    stopTimer();
  };
  alarms.add(alarm);
  return stop;
}

export function ringOverdue(): void {
  for (const { due, ring } of alarms) if (due < Date.now()) ring();
}
