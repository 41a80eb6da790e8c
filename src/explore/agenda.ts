import type { Stop } from '../engine/clock.js';
import { Step, type Chooser } from './step.js';
import type { FakeTime, Timer } from './world/fake-time.js';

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
  readonly #delays = new Map<Step, () => void>();
  readonly #timers = new WeakMap<Timer, Step>();
  readonly #counts = new Map<string, number>();

  constructor(
    private readonly time: FakeTime,
    private readonly chooser: Chooser,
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
    const step = this.#newStep('choice', label);
    step.options = options;
    step.pick = this.chooser.value(step);
    return this.#record(step);
  }

  /** The steps that could be next: those that can happen before any other has to. Timers keep their own order. */
  open(): Step[] {
    const steps = [...this.#delays.keys()];
    const timer = this.#firstTimer();
    if (timer) steps.push(timer);
    const deadline = deadlineOf(steps);
    return steps.filter(({ earliest }) => earliest <= deadline);
  }

  /** Makes one of the `open` steps happen. What a timer throws comes out here. */
  advance(open: readonly Step[]): void {
    const pick = this.chooser.next(open);
    const step = Object.assign(open[pick] as Step, { pick, options: open.length });
    const soonest = Math.max(this.now, step.earliest);
    const room = deadlineOf(open) - soonest;
    const end = this.#delays.get(step);
    if (end) step.gap = Math.max(0, Math.min(room, this.chooser.gap(step, soonest, room)));
    this.time.now = soonest + step.gap;
    this.current = this.#record(step);
    this.#delays.delete(step);
    if (end) end();
    else this.time.fireFirst();
  }

  /** Gives each timer that is new, or has been set again, a step. */
  #firstTimer(): Step | undefined {
    const timers = this.time.timers();
    for (const timer of timers) {
      const due = this.time.dueOf(timer);
      if (this.#timers.get(timer)?.latest === due && this.#timers.get(timer)?.index === -1) continue;
      const step = this.#newStep('timer', `a timer of ${due - this.now} ms`);
      this.#timers.set(timer, Object.assign(step, { earliest: due, latest: due, detail: 'fires' }));
    }
    const first = this.time.firstOf(timers);
    return first && this.#timers.get(first);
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

const deadlineOf = (steps: readonly Step[]): number =>
  steps.reduce((deadline, { latest }) => Math.min(deadline, latest), Infinity);
