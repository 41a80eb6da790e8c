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
  /** The time since the queue's latest start, or since the queue got work, if that was later. */
  readonly waited: number;
  /** Whether the latest period has run out before the tasks that were due in it. */
  readonly isBehind: boolean;
}

export interface PeriodSource {
  /** Calls `begin` at the next period, and never inside this call. */
  request(need: Need, begin: (period: Period) => void): Stop;
}

/** A period that begins now. One that a test has left open is over for a test that has another kind of time. */
export function lasting(ms: number, clock: SchedulerClock, isUrgent: boolean): Period {
  const beganAt = clock.now();
  const wasVirtual = clock.isVirtual(beganAt);
  const isOver = (now = clock.now()): boolean =>
    clock.isVirtual(now) !== wasVirtual || (Math.abs(now - beganAt) >= ms && !clock.hasOnlyTimers);
  return { isOver, isUrgent };
}
