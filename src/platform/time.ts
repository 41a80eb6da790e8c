import { runtime } from './globals.js';

/** 1973. No test runs virtual time this far, and no wall clock is set this early. */
const EARLIEST_WALL_TIME = 1e11;

/** Whether a scheduler's `now()` is virtual, as `asyncScheduler`'s is inside `TestScheduler.run`. */
export function isVirtual(now: number): boolean {
  return now < EARLIEST_WALL_TIME && Math.abs(now - Date.now()) > 1000;
}

/** Under fake timers that start at 0, virtual time cannot be told from theirs. */
export function mayBeVirtual(now: number): boolean {
  return now < EARLIEST_WALL_TIME && (timersAreFake() || isVirtual(now));
}

/** Whether the timers are those of Vitest, Jest or Sinon (which all mark theirs so), or of Angular's `fakeAsync`. */
export function timersAreFake(): boolean {
  return 'clock' in setTimeout || Boolean(runtime.Zone?.current.get('FakeAsyncTestZoneSpec'));
}
