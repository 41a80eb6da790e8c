import type { Stop } from '../../engine/clock.js';
import type { Dispatcher } from '../../engine/dispatcher.js';
import { waitsOf, type Waiter, type Waits } from '../../tasks/waits.js';
import { Needs } from './needs.js';
import { Solver } from './solver.js';

const SHORTEST_PAUSE = 1000;
/** A sweep visits every wait, so the pause grows with their number. */
const PAUSE_PER_WAIT = 0.1;

/** The solver's effort that each new wait pays for. */
const EFFORT_PER_WAIT = 64;

const sweeps = /* @__PURE__ */ new WeakMap<Dispatcher, Sweep>();

/**
 * A wait that was harmless when it began can become a deadlock by almost any change: a barrier, a hold, a lower
 * concurrency. So a while after any change, all waiters are looked at together.
 */
export class Sweep {
  readonly #waiters = new Set<Waiter>();
  #pause = SHORTEST_PAUSE;
  /** What the last dear check has cost, less what later waits have paid. It lapses, so that it cannot outlive a crowd. */
  #debt = { effort: 0, since: 0 };
  #timer: { due: number; stop: Stop } | undefined;

  private constructor(
    private readonly dispatcher: Dispatcher,
    private readonly onStuck: (waiter: Waiter) => void,
  ) {}

  static of(dispatcher: Dispatcher, onStuck: (waiter: Waiter) => void): Sweep {
    if (!sweeps.has(dispatcher)) sweeps.set(dispatcher, new Sweep(dispatcher, onStuck));
    return sweeps.get(dispatcher) as Sweep;
  }

  /** Includes `waiter` for as long as it has these `waits`. */
  add(waiter: Waiter, waits: Waits): void {
    if (this.#waiters.has(waiter)) return;
    this.#waiters.add(waiter);
    waits.onOver.push(() => this.#delete(waiter));
    // The timer that is set may never fire: it may be a fake one, left by an earlier test.
    if (this.#timer) this.#setTimer(Math.min(this.#pause, this.#timer.due - this.dispatcher.clock.now()));
    else this.dispatcher.onChange = this.#startTimer;
  }

  /** A wait has been checked by itself, with this much effort. */
  charge(effort: number): void {
    if (effort > EFFORT_PER_WAIT) this.#debt = { effort, since: this.dispatcher.clock.now() };
  }

  /** Takes a wait on, if checking each by itself has become too dear. Says whether it did. */
  takesOver(): boolean {
    const debt = this.#debt;
    if (debt.effort <= 0 || Math.abs(this.dispatcher.clock.now() - debt.since) >= SHORTEST_PAUSE)
      return false;
    debt.effort -= EFFORT_PER_WAIT;
    if (!this.#timer) this.#startTimer();
    return true;
  }

  #delete(waiter: Waiter): void {
    this.#waiters.delete(waiter);
    if (this.#waiters.size > 0) return;
    this.#timer?.stop();
    this.#timer = this.dispatcher.onChange = undefined;
    this.#pause = SHORTEST_PAUSE;
    this.#debt.effort = 0;
  }

  readonly #startTimer = (): void => {
    this.dispatcher.onChange = undefined;
    this.#setTimer(this.#pause);
  };

  #setTimer(ms: number): void {
    const { clock } = this.dispatcher;
    this.#timer?.stop();
    if (ms > 0) this.#timer = { due: clock.now() + ms, stop: clock.after(ms, () => this.#run()) };
    else this.#run();
  }

  #run(): void {
    this.#timer = undefined;
    this.dispatcher.onChange = this.#startTimer;
    this.#pause = SHORTEST_PAUSE;
    this.#debt.effort = 0;
    const solver = new Solver(new Needs().of, new WeakSet());
    for (const waiter of this.#waiters) {
      this.#pause += Math.floor((waitsOf(waiter)?.size ?? 0) * PAUSE_PER_WAIT);
      if (solver.isStuck(waiter)) this.onStuck(waiter);
    }
  }
}
