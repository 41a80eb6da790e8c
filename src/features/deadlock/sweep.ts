import { Alarm } from '../../platform/alarm.js';
import type { SchedulerClock } from '../../platform/scheduler-clock.js';
import { waitsOf, type Waiter, type Waits } from '../../tasks/waits.js';
import { Needs } from './needs.js';
import { Solver } from './solver.js';

const SHORTEST_PAUSE = 1000;
/** A sweep visits every wait, so the pause grows with their number. */
const PAUSE_PER_WAIT = 0.1;

/** A check that takes the solver more effort than this has met a crowd. */
const CROWD = 64;

const sweeps = /* @__PURE__ */ new WeakMap<SchedulerClock, Sweep>();

/**
 * A wait that was harmless when it began can become a deadlock by almost any change: a barrier, a hold, a lower
 * concurrency. So a while after any change, all waiters are looked at together.
 */
export class Sweep {
  readonly #waiters = new Set<Waiter>();
  #pause = SHORTEST_PAUSE;
  /** From a check that has met a crowd until the dispatcher settles: whether a later wait has gone unchecked. */
  #crowd: { hasUnchecked: boolean } | undefined;
  readonly #alarm: Alarm;

  private constructor(
    private readonly clock: SchedulerClock,
    private readonly onStuck: (waiter: Waiter) => void,
  ) {
    this.#alarm = new Alarm(clock, () => this.#run());
  }

  static of(clock: SchedulerClock, onStuck: (waiter: Waiter) => void): Sweep {
    if (!sweeps.has(clock)) sweeps.set(clock, new Sweep(clock, onStuck));
    return sweeps.get(clock) as Sweep;
  }

  /** Includes `waiter` for as long as it has these `waits`. */
  add(waiter: Waiter, waits: Waits): void {
    if (this.#waiters.has(waiter)) return;
    this.#waiters.add(waiter);
    waits.onOver.push(() => this.#delete(waiter));
    if (this.#alarm.isSet) this.#alarm.renew();
    else this.clock.dispatcher.onChange = this.#setAlarm;
  }

  /** A wait has been checked by itself. If that was dear, those that follow at once are checked together. */
  noteEffort(effort: number): void {
    if (effort <= CROWD || this.#crowd) return;
    const crowd = (this.#crowd = { hasUnchecked: false });
    this.clock.dispatcher.whenSettled(effort, () => {
      this.#crowd = undefined;
      if (crowd.hasUnchecked && this.#waiters.size > 0) this.#run();
    });
  }

  /** Takes on the check of a new wait, if there is a crowd. Says whether it did. */
  takesOver(): boolean {
    if (!this.#crowd) return false;
    this.#crowd.hasUnchecked = true;
    return true;
  }

  #delete(waiter: Waiter): void {
    this.#waiters.delete(waiter);
    if (this.#waiters.size > 0) return;
    this.#alarm.clear();
    this.clock.dispatcher.onChange = undefined;
    this.#pause = SHORTEST_PAUSE;
  }

  readonly #setAlarm = (): void => {
    this.clock.dispatcher.onChange = undefined;
    this.#alarm.set(this.clock.now() + this.#pause, this.#pause);
  };

  #run(): void {
    this.#alarm.clear();
    this.clock.dispatcher.onChange = this.#setAlarm;
    this.#pause = SHORTEST_PAUSE;
    const solver = new Solver(new Needs().of, new WeakSet());
    for (const waiter of this.#waiters) {
      this.#pause += Math.floor((waitsOf(waiter)?.size ?? 0) * PAUSE_PER_WAIT);
      if (solver.isStuck(waiter)) this.onStuck(waiter);
    }
  }
}
