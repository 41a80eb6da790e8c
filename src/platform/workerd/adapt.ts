import { isWorkerd } from '../globals.js';
import type { SchedulerClock } from '../scheduler-clock.js';
import { lastingTimer } from './alarms.js';
import { CountedSlice } from './counted-slice.js';

/** On Cloudflare Workers, gives `clock` the slices and the alarms that work there, and returns its slice. */
export function adaptToWorkers(clock: SchedulerClock): CountedSlice | undefined {
  if (!isWorkerd) return undefined;
  clock.lastingTimer = lastingTimer;
  return clock.timeSlice instanceof CountedSlice ? clock.timeSlice : (clock.timeSlice = new CountedSlice());
}
