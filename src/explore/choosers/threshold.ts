import { courseOf, type Chooser, type Step } from '../step.js';
import { Replay } from './replay.js';

/**
 * Halves its way to the length of one delay at which a run takes another course. A program that compares `Date.now()`
 * with an expiry sets no timer, and its bugs lie within a few milliseconds of that instant.
 */
export class Threshold {
  /** The run takes the same course with a gap of `#same`, and another with `#other`. */
  #same: number;
  #other = -1;
  readonly #course: string;

  /** `delay` is one of the `steps` of a run that has passed, and has a gap. */
  constructor(
    private readonly seed: number,
    private readonly steps: readonly Step[],
    private readonly delay: Step,
  ) {
    this.#same = delay.gap;
    this.#course = courseOf(steps);
  }

  get isOver(): boolean {
    return this.#same - this.#other <= 1;
  }

  /** First no gap at all: most delays have no threshold. */
  get #gap(): number {
    return this.#other < 0 ? 0 : Math.floor((this.#other + this.#same) / 2);
  }

  next(): Chooser {
    return new Probe(this.seed, this.steps, this.delay, this.#gap);
  }

  learn(steps: readonly Step[]): void {
    if (courseOf(steps) === this.#course) this.#same = this.#gap;
    else this.#other = this.#gap;
  }
}

/** Repeats a run with another gap for one delay. */
class Probe extends Replay {
  readonly #known: ReadonlySet<string>;

  constructor(seed: number, steps: readonly Step[], delay: Step, gap: number) {
    super(
      seed,
      steps.map((step) => (step === delay ? { pick: step.pick, gap } : step)),
    );
    this.#known = new Set(steps.map(({ key }) => key));
  }

  /** A delay that only the other course has takes a moment, so that it can cross the threshold. */
  override gap(delay: Step, time: number, room: number): number {
    return Math.max(super.gap(delay, time, room), this.#known.has(delay.key) ? 0 : 1);
  }
}
