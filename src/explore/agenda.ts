import type { Stop } from '../engine/clock.js';
import { Step, type Chooser } from './step.js';
import type { FakeTime, Timer } from './world/fake-time.js';

const MOST_CHOICES_IN_A_ROW = 50_000;

export interface Delay extends Pick<Step, 'label' | 'detail' | 'earliest' | 'latest'> {
  /** Each sort is counted by itself, so that "#2" is a stream's second value. */
  readonly sort: 'value' | 'end';
}

/**
 * What is still to happen in one run, and what has. A delay gets no time until it is chosen, so the search can put
 * it next to a timer that did not yet exist when the delay began.
 */
export class Agenda {
  readonly steps: Step[] = [];
  /** The latest delay or timer. */
  current: Step | undefined = undefined;
  /** How many delays and timers there have been. */
  count = 0;
  readonly #delays = new Map<Step, () => void>();
  readonly #timers = new WeakMap<Timer, Step>();
  readonly #counts = new Map<string, number>();

  constructor(
    private readonly time: FakeTime,
    public chooser: Chooser,
  ) {}

  get now(): number {
    return this.time.now;
  }

  /** Calls `end` when the search chooses. */
  add({ label, sort, ...rest }: Delay, end: () => void): Stop {
    const step = Object.assign(this.#newStep('delay', label, sort), rest);
    this.#delays.set(step, end);
    return () => {
      const { current } = this;
      if (this.#delays.delete(step) && current && current.label !== label) current.cancelled ??= step;
    };
  }

  /** Has one of so many `options` picked, at once. */
  choose(label: string, options: number): Step {
    // No turn comes between two choices, so only this can end a loop of them.
    if (this.steps.length - (this.current?.index ?? 0) > MOST_CHOICES_IN_A_ROW)
      throw new Error(`It never stops choosing, and was cut off at ${JSON.stringify(label)}.`);
    const step = this.#newStep('choice', label);
    step.options = options;
    step.pick = this.chooser.value(step);
    return this.#record(step);
  }

  get isEmpty(): boolean {
    return this.#delays.size === 0 && this.time.timers().length === 0;
  }

  /** Makes one step happen. What a timer throws comes out here. */
  advance(): void {
    const timers = this.time.timers();
    const delays = [...this.#delays.keys()];
    const pending = [...delays, ...timers.map((timer) => this.#stepOf(timer))];
    const deadline = pending.reduce((least, { latest }) => Math.min(least, latest), Infinity);
    // Those that can happen before any other has to. Timers keep their own order.
    const first = this.time.firstOf(timers);
    const open = (first ? [...delays, this.#stepOf(first)] : delays).filter(
      ({ earliest }) => earliest <= deadline,
    );

    const pick = this.chooser.next(open, pending);
    const step = Object.assign(open[pick] as Step, { pick, options: open.length });
    const soonest = Math.max(this.now, step.earliest);
    const room = deadline - soonest;
    const end = this.#delays.get(step);
    if (end) step.gap = Math.max(0, Math.min(room, this.chooser.gap(step, soonest, room)));
    this.time.now = soonest + step.gap;
    this.current = this.#record(step);
    this.count++;
    this.#delays.delete(step);
    if (end) end();
    else this.time.fireFirst();
  }

  /** A timer that is new, or has been set again, gets a new one. */
  #stepOf(timer: Timer): Step {
    const due = this.time.dueOf(timer);
    const known = this.#timers.get(timer);
    if (known?.latest === due && !known.hasHappened) return known;
    const step = this.#newStep(
      'timer',
      timer.immediate ? 'a setImmediate' : `a timer of ${due - this.now} ms`,
    );
    this.#timers.set(timer, Object.assign(step, { earliest: due, latest: due, detail: 'fires' }));
    return step;
  }

  #newStep(kind: Step['kind'], label: string, sort: string = kind): Step {
    const key = `${sort} ${label}`;
    const nth = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, nth);
    return new Step(kind, label, key, nth, this.current, this.now);
  }

  #record(step: Step): Step {
    step.time = this.now;
    step.index = this.steps.push(step) - 1;
    return step;
  }
}
