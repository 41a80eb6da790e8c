import type { Stop } from '../../engine/clock.js';
import type { SchedulerClock } from '../scheduler-clock.js';

/** A stretch of time that the platform has given to one queue: a part of an animation frame, or of its idle time. */
export interface Period {
  isOver(): boolean;
  /** Whether the queue's tasks go before all others in this period. */
  readonly isUrgent: boolean;
}

/** What the queue has to say when it asks for a period. */
export interface Need {
  /** How long ago the queue first asked, since its latest start. */
  readonly waited: number;
  /** Whether the latest period has run out before the tasks that were due in it. */
  readonly isBehind: boolean;
}

export interface PeriodSource {
  /** Calls `begin` at the next period, and never inside this call. */
  request(need: Need, begin: (period: Period) => void): Stop;
}

/** A period that begins now. A test's time has no slices, and so its periods do not run out. */
export function lasting(ms: number, clock: SchedulerClock, isUrgent: boolean): Period {
  const beganAt = clock.now();
  return { isOver: () => Math.abs(clock.now() - beganAt) >= ms && clock.isReal, isUrgent };
}
