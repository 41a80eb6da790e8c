import { asyncScheduler, noop, type SchedulerLike } from 'rxjs';
import type { Clock, Stop } from '../engine/clock.js';
import { Dispatcher } from '../engine/dispatcher.js';
import { isWorkerd, runtime } from './globals.js';
import { plainHost, type Host } from './host.js';
import { onNextTurn } from './next-turn.js';
import { LONGEST_TIMER, plainTimer } from './plain-timer.js';
import {
  isInFakeAsync,
  isOfNodeTest,
  isVirtual,
  mayBeVirtual,
  onlyTimersAreFake,
  timersAreFake,
} from './test-time.js';
import { TimeSlice, type Slice } from './time-slice.js';

/**
 * A wake-up on a scheduler cannot be trusted to come: it may belong to a test that has died. So each call of
 * `wake` gets a wake-up of its own, up to this many, which keeps a large backlog from flooding a virtual scheduler.
 */
const MOST_WAKE_UPS = 100;

const resolved = /* @__PURE__ */ Promise.resolve();

/** Time, timers and wake-ups from an RxJS scheduler: the user's, or `asyncScheduler` and microtasks. */
export class SchedulerClock implements Clock {
  readonly dispatcher: Dispatcher = new Dispatcher(this);
  readonly drainsInline: boolean;
  /** The time of the latest step of a drain, which saves each start a reading of its own. */
  lastStep = 0;
  /** Each clock has its own: a busy clock that wakes by microtask would spend a shared slice before another's timer fired. */
  timeSlice: Slice = new TimeSlice(this);
  /** Set on a platform that needs one, and the slice with it. */
  specialHost: Host | undefined = undefined;
  readonly #scheduler: SchedulerLike;
  #microtaskPending = false;
  #wakeUps = 0;
  #yielding = false;
  /** `lastStep` was read for the wake-up, and will do for the first step. */
  #isTimeFresh = false;

  constructor(scheduler?: SchedulerLike) {
    this.#scheduler = scheduler ?? asyncScheduler;
    this.drainsInline = !scheduler;
  }

  now(): number {
    return this.#scheduler.now();
  }

  /** Whether the time is virtual, or was at an earlier `reading`. */
  isVirtual(reading = this.now()): boolean {
    return isVirtual(reading);
  }

  /** Under fake timers that start at 0, virtual time cannot be told from theirs. */
  mayBeVirtual(): boolean {
    return mayBeVirtual(this.now());
  }

  /** Whether time passes by itself: it is not virtual, and no test has put in timers that we know of. */
  get isReal(): boolean {
    return !timersAreFake() && !this.isVirtual();
  }

  /** By how much a reading of `now()` may trail the true time. */
  get resolution(): number {
    return this.isReal ? 1 : 0;
  }

  /** Whether timers fire with no regard to `now()`, as when a test fakes them and not the date. */
  get hasOnlyTimers(): boolean {
    return onlyTimersAreFake() && !this.isVirtual();
  }

  /** A test that has its own time may run all its timers, so it gets none from a host. */
  get host(): Host {
    return this.specialHost && this.isReal ? this.specialHost : plainHost;
  }

  /** As `after`, for a timer that a whole queue waits for, whoever happened to set it. */
  alarm(ms: number, callback: () => void, keepsAlive = true): Stop {
    if (ms === Infinity) return noop;
    return this.host.alarm?.(ms, callback) ?? this.after(ms, callback, keepsAlive);
  }

  after(ms: number, callback: () => void, keepsAlive = true): Stop {
    if (ms === Infinity) return noop;
    if (isWorkerd && this.drainsInline && this.isReal) return plainTimer(ms, callback);
    let left = ms - LONGEST_TIMER;
    const timer = this.#scheduler.schedule(
      function () {
        if (left > 0) {
          this.schedule(undefined, Math.min(left, LONGEST_TIMER));
          left -= LONGEST_TIMER;
          if (!keepsAlive) letProcessExit(this);
        } else {
          this.unsubscribe();
          callback();
        }
      },
      Math.min(ms, LONGEST_TIMER),
    );
    // Only the handle tells node:test's timers from a `TestScheduler`'s, which are numbers: both begin at 0.
    if (isOfNodeTest(setTimeout) && (timer as { id?: unknown }).id instanceof Object) {
      timer.unsubscribe();
      return plainTimer(ms, callback);
    }
    if (!keepsAlive) letProcessExit(timer);
    return () => timer.unsubscribe();
  }

  /** As `alarm`, for a queue that outlives tests. RxJS's timer throws if it fires after a test has put in fake timers. */
  sharedAlarm(ms: number, callback: () => void): Stop {
    return this.isReal && !this.host.alarm ? plainTimer(ms, callback) : this.alarm(ms, callback);
  }

  /** Calls back when the event loop has turned. In a test's time, that is when all that is due now has run. */
  nextTurn(callback: () => void): Stop {
    if (!this.isReal || isWorkerd) return this.alarm(0, callback);
    let isWanted = true;
    onNextTurn(() => isWanted && callback());
    return () => {
      isWanted = false;
    };
  }

  wake(): void {
    if (this.drainsInline) {
      // In virtual time too: if the test dies, this is what clears up after it.
      this.#wakeInMicrotask();
      this.lastStep = this.now();
      this.#isTimeFresh = this.timeSlice.isFedByLoop;
      if (!mayBeVirtual(this.lastStep)) return;
    }
    this.#wakeOnScheduler();
  }

  #wakeOnScheduler(): void {
    this.#isTimeFresh = false;
    if (this.#wakeUps++ >= MOST_WAKE_UPS) return;
    let inline = true;
    const stop = this.after(0, () => (inline ? this.#wakeInMicrotask() : this.#drain()));
    // If the time was only fake, the microtask has come first, and an idle queue must hold no timer.
    if (this.drainsInline && timersAreFake()) void Promise.resolve().then(stop);
    inline = false;
  }

  mustYield(): boolean {
    const now = this.#isTimeFresh ? this.lastStep : (this.lastStep = this.now());
    this.#isTimeFresh = false;
    if (isVirtual(now)) return false;
    const spent = this.timeSlice.isSpent(now);
    if (spent) this.#wakeAfterTurn();
    return spent;
  }

  get sliceUsed(): number {
    return isVirtual(this.lastStep) ? Infinity : this.timeSlice.used;
  }

  #wakeAfterTurn(): void {
    if (this.#yielding) return;
    this.#yielding = true;
    this.timeSlice.afterTurn(() => {
      this.#yielding = false;
      this.wake();
    });
  }

  rest(): void {
    this.#isTimeFresh = false;
    this.timeSlice.pause();
  }

  claimSince(start: number): void {
    this.timeSlice.claim(start);
  }

  /** Resolves at once, or after a turn of the event loop if the slice is over. */
  yieldIfDue(): Promise<void> {
    const hasLasted = (now = this.now()): boolean => !isVirtual(now) && this.timeSlice.hasLasted(now);
    if (!hasLasted()) return Promise.resolve();
    return new Promise((resolve) =>
      this.timeSlice.afterTurn(() => {
        // Open the next slice, so that it counts the work up to the caller's next yield.
        hasLasted();
        resolve();
      }),
    );
  }

  #wakeInMicrotask(): void {
    // `tick()` does not run a real microtask that is pending, and a test that fails never runs its fake ones.
    if (!isInFakeAsync()) {
      if (this.#microtaskPending) return;
      this.#microtaskPending = true;
    }
    // Not `queueMicrotask`: fake timers can replace it, and on Node it costs an async resource.
    void resolved.then(this.#onMicrotask);
  }

  readonly #onMicrotask = (): void => {
    this.#microtaskPending = false;
    this.#drain();
  };

  #drain(): void {
    this.#wakeUps = 0;
    this.dispatcher.drain();
  }
}

/** `action` is one of RxJS's, with its timer's handle as `id`. */
function letProcessExit(action: object): void {
  const { id, scheduler } = action as { id?: number | { unref?(): void }; scheduler?: SchedulerLike };
  if (typeof id === 'object') id?.unref?.();
  // In a test, the number is not that of a real timer.
  else if (id && scheduler === asyncScheduler && !isVirtual(scheduler.now()) && !timersAreFake())
    runtime.Deno?.unrefTimer(id);
}

export const defaultClock = /* @__PURE__ */ new SchedulerClock();

const clocks = /* @__PURE__ */ new WeakMap<SchedulerLike, SchedulerClock>();

/** The one clock, and so the one hidden root, of all queues that use `scheduler`. */
export function clockOf(scheduler: SchedulerLike): SchedulerClock {
  let clock = clocks.get(scheduler);
  if (!clock) clocks.set(scheduler, (clock = new SchedulerClock(scheduler)));
  return clock;
}
