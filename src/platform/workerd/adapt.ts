import { isWorkerd } from '../globals.js';
import type { Host } from '../host.js';
import { defaultClock, type SchedulerClock } from '../scheduler-clock.js';
import { lastingTimer } from './alarms.js';
import { CountedSlice } from './counted-slice.js';
import { keepRequest } from './heartbeat.js';
import { inOwnRequest } from './inbox.js';

const workerd: Host = { alarm: lastingTimer, keepRequest, inOwnRequest };

/** On Cloudflare Workers, gives `clock` the host and the slices that work there, and returns its slice. */
export function adaptToWorkers(clock: SchedulerClock): CountedSlice | undefined {
  if (!isWorkerd) return undefined;
  if (clock === defaultClock) clock.specialHost = workerd;
  if (clock.timeSlice instanceof CountedSlice) return clock.timeSlice;
  return (clock.timeSlice = new CountedSlice(clock));
}
