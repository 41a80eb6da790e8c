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

export const isOfNodeTest = (timer: { name: string }): boolean => timer.name === 'bound #createTimer';

/** How each library marks the timer functions that it puts in. */
const isFake = (timer: { name: string; toString(): string }): boolean =>
  // Sinon, and so Vitest and Jest
  'clock' in timer ||
  isOfNodeTest(timer) ||
  // Jasmine, which before version 6 has no mark
  String(timer).includes('delayedFunctionScheduler');

let judged: { timeout: unknown; interval: unknown; areFake: boolean } | undefined;

/** Whether a test has put in timers that we know of. Under others a queue goes on too, at less exact times. */
export function timersAreFake(): boolean {
  if (judged?.timeout !== setTimeout || judged.interval !== setInterval) {
    // A spy hides the mark of one function. And it looks like one of Jest's legacy timers, which are plain mocks.
    const timers = [setTimeout, setInterval, clearTimeout, clearInterval];
    const areFake = timers.some(isFake) || timers.every((timer) => '_isMockFunction' in timer);
    judged = { timeout: setTimeout, interval: setInterval, areFake };
  }
  return judged.areFake || isInFakeAsync();
}

/** Inside Angular's `fakeAsync`, which fakes microtasks too. */
export const isInFakeAsync = (): boolean => !!runtime.Zone?.current.get('FakeAsyncTestZoneSpec');

/** Whether a test moves the timers and not `Date`, as with Jest's legacy timers, or Jasmine without `mockDate`. */
export const onlyTimersAreFake = (): boolean => timersAreFake() && String(Date.now).includes('[native code]');
