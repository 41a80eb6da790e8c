import { noop } from 'rxjs';
import type { Stop } from '../../engine/clock.js';
import { runtime, type IdleDeadline } from '../globals.js';
import { aheadOfPage } from '../next-turn.js';
import type { SchedulerClock } from '../scheduler-clock.js';
import { SLICE } from '../time-slice.js';
import { lasting, type Need, type Period, type PeriodSource } from './period.js';

/** A task is to start each second at least, though timers come late and tasks take time. */
const LONGEST_WAIT = 900;

/** A turn of the event loop that takes less than this has had nothing else to do. */
const QUIET_TURN = 1;

/** Where the platform does not say when it is idle: how long to watch the event loop, and how busy it may be meanwhile. */
const WATCH = 2;
const MOST_UTILIZATION = 0.5;

/** Slices of the time in which the page or the event loop has nothing to do. If none comes for long, an urgent slice does. */
export class IdleTime implements PeriodSource {
  /** The end of the browser's latest idle period, which is up to ten slices long. */
  #deadline: IdleDeadline | undefined;

  constructor(private readonly clock: SchedulerClock) {}

  request({ waited }: Need, begin: (period: Period) => void): Stop {
    const { clock } = this;
    // In a test's time nothing else is going on.
    if (!clock.isReal) return clock.nextTurn(() => begin(lasting(SLICE, clock, false)));

    const left = Math.max(0, LONGEST_WAIT - waited);
    const beginAnyway = (): void => begin(lasting(SLICE, clock, true));
    const stopTimer = clock.sharedAlarm(left, beginAnyway);
    aheadOfPage(beginAnyway, left);
    const stopWaiting = this.#whenIdle(() => begin(this.#slice()));
    return () => {
      stopTimer();
      stopWaiting();
    };
  }

  #slice(): Period {
    const slice = lasting(SLICE, this.clock, false);
    const deadline = this.#deadline;
    return { ...slice, isOver: () => slice.isOver() || deadline?.timeRemaining() === 0 };
  }

  #whenIdle(callback: () => void): Stop {
    let stop: Stop = noop;
    const hasTimeLeft = (): boolean => !this.#deadline || this.#deadline.timeRemaining() > QUIET_TURN;
    const confirm = (): void => {
      const since = performance.now();
      stop = this.clock.nextTurn(() => {
        if (performance.now() - since < QUIET_TURN && hasTimeLeft()) callback();
        else wait();
      });
    };
    const wait = (): void => {
      stop = runtime.requestIdleCallback ? this.#askBrowser(callback) : this.#watchLoop(confirm, wait);
    };
    // The browser would not call back before its present idle period is over, which leaves nine tenths of that unused.
    if (this.#deadline && hasTimeLeft()) confirm();
    else wait();
    return () => stop();
  }

  #askBrowser(callback: () => void): Stop {
    const handle = runtime.requestIdleCallback?.((deadline) => {
      this.#deadline = deadline;
      callback();
    });
    return () => runtime.cancelIdleCallback?.(handle as number);
  }

  /** Only Node knows for how long its loop has slept. Elsewhere a quiet turn is all the evidence. */
  #watchLoop(ifIdle: () => void, ifBusy: () => void): Stop {
    const { performance } = runtime;
    const before = performance.eventLoopUtilization?.();
    return this.clock.sharedAlarm(WATCH, () => {
      const utilization = performance.eventLoopUtilization?.(before)?.utilization ?? 0;
      if (utilization > MOST_UTILIZATION) ifBusy();
      else ifIdle();
    });
  }
}
