import { animationFrames, noop, take } from 'rxjs';
import type { Stop } from '../../engine/clock.js';
import { runtime } from '../globals.js';
import type { SchedulerClock } from '../scheduler-clock.js';
import { lasting, type Need, type Period, type PeriodSource } from './period.js';

/** At 60 frames a second, and at 240. */
const LONGEST_FRAME = 16;
const SHORTEST_FRAME = 4;

/** A visible page can go without frames too, as in an iframe that is scrolled out of sight. */
const LONGEST_SILENCE = 100;

/** The first half of each animation frame. Where no frames come, a timer stands in. */
export class Frames implements PeriodSource {
  #latestFrame = -Infinity;
  /** The platform has frames, but a timer had to stand in for the latest. */
  #isPaused = false;

  constructor(private readonly clock: SchedulerClock) {}

  request({ isBehind }: Need, begin: (period: Period) => void): Stop {
    const { clock } = this;
    const beginFrame = (length: number, isPaused: boolean): void => {
      this.#isPaused = isPaused;
      begin(lasting(length / 2, clock, true));
    };
    // Through RxJS, so that `animate()` drives the frames in a marble test. Without that call, and on Node, this fails at once.
    const frame = animationFrames()
      .pipe(take(1))
      .subscribe({ next: ({ timestamp }) => beginFrame(this.#lengthAt(timestamp), false), error: noop });
    if (frame.closed) return clock.sharedAlarm(LONGEST_FRAME, () => beginFrame(LONGEST_FRAME, false));

    const stopStandIn = this.#standIn(isBehind, () => beginFrame(LONGEST_FRAME, true));
    return () => {
      frame.unsubscribe();
      stopStandIn();
    };
  }

  #lengthAt(timestamp: number): number {
    const length = Math.abs(timestamp - this.#latestFrame);
    this.#latestFrame = timestamp;
    return Math.min(Math.max(length, SHORTEST_FRAME), LONGEST_FRAME);
  }

  /** Calls back if the frame that has been asked for does not come. */
  #standIn(isBehind: boolean, callback: () => void): Stop {
    const { clock } = this;
    if (clock.isVirtual()) return noop;
    // A hidden tab has one timer a second, or one a minute. At 8 ms of work for each, a backlog would only grow.
    if (this.#isPaused && isBehind) return clock.nextTurn(callback);
    if (runtime.document?.hidden) return clock.sharedAlarm(LONGEST_FRAME, callback);
    // In two steps: after a long task the first timer is overdue, and could overtake the frame.
    let stop = clock.sharedAlarm(
      LONGEST_SILENCE,
      () => (stop = clock.sharedAlarm(2 * LONGEST_FRAME, callback)),
    );
    return () => stop();
  }
}
