import type { Chooser, Step } from '../step.js';
import { Replay } from './replay.js';

const courseOf = (steps: readonly Step[]): string => JSON.stringify(steps.map(({ key }) => key));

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
    const gap = this.#gap;
    return new Replay(
      this.seed,
      this.steps.map((step) => (step === this.delay ? { pick: step.pick, gap } : step)),
    );
  }

  learn(steps: readonly Step[]): void {
    if (courseOf(steps) === this.#course) this.#same = this.#gap;
    else this.#other = this.#gap;
  }
}
