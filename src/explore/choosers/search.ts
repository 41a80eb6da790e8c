import type { Outcome } from '../outcome.js';
import type { Chooser } from '../step.js';
import { Biased, type Order } from './biased.js';
import { anyOf, below, randomFrom, type Random } from './random.js';
import { Shape } from './shape.js';
import { Stall } from './stall.js';
import { Threshold } from './threshold.js';

const ORDERS = ['even', ...Array<Order>(3).fill('spread'), ...Array<Order>(6).fill('ranks')] as const;

/** The share of runs that look for thresholds, and of those that may stall a delay. */
const THRESHOLD_SHARE = 0.12;
const STALL_SHARE = 0.1;

/** A stall may take thousands of steps. This is what they may add to the average run. */
const STALLED_STEPS_A_RUN = 60;

/** Gives each run of a search its own chooser. A bug that one can hardly reach is easy for another. */
export class Search {
  readonly #random: Random;
  readonly #shape = new Shape();
  #latest: Chooser | undefined;
  #threshold: Threshold | undefined;
  /** What has been spent so far. */
  #runs = 0;
  #thresholdRuns = 0;
  #stalledSteps = 0;

  constructor(seed: number) {
    this.#random = randomFrom(seed);
  }

  next(): Chooser {
    return (this.#latest = this.#threshold?.next() ?? this.#nextByChance());
  }

  /** Hears of a run by the latest chooser that has passed. */
  learn({ seed, steps }: Outcome): void {
    const latest = this.#latest;
    this.#runs++;
    if (latest instanceof Stall) this.#stalledSteps += latest.length;
    if (this.#threshold) {
      this.#thresholdRuns++;
      this.#threshold.learn(steps);
      if (this.#threshold.isOver) this.#threshold = undefined;
      return;
    }
    this.#shape.learn(steps, latest instanceof Biased && latest.hasNaturalLength);
    if (this.#thresholdRuns + 1 > THRESHOLD_SHARE * this.#runs || steps.length > 2 * this.#shape.steps + 20)
      return;
    const slow = steps.filter(({ gap }) => gap > 1);
    if (slow.length > 0) this.#threshold = new Threshold(seed, steps, anyOf(this.#random, slow));
  }

  #nextByChance(): Chooser {
    const random = this.#random;
    // The first measures the scenario.
    const order = this.#latest ? anyOf(random, ORDERS) : 'even';
    const biased = new Biased(below(random, 2 ** 32), this.#shape, order);
    const mayStall = order !== 'even' && this.#stalledSteps < STALLED_STEPS_A_RUN * this.#runs;
    if (!mayStall || random() >= STALL_SHARE) return biased;
    return new Stall(biased, random, anyOf(random, [0, below(random, this.#shape.contests)]));
  }
}
