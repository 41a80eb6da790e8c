import { defaultClock, type SchedulerClock } from './scheduler-clock.js';
import { adaptToWorkers } from './workerd/adapt.js';

/** The clock of whoever waits on no queue, as for a semaphore. No queue's feature may have adapted it to the platform yet. */
export function waitersClock(): SchedulerClock {
  adaptToWorkers(defaultClock);
  return defaultClock;
}
