import type { Step } from '../step.js';
import { indexOfLeast } from './plain.js';
import { anyOf, below, type Random } from './random.js';

/** Parties have random ranks below 1, and the lowest goes first. */
const RANK_OF_LATE_TIMERS = 2;

/** Whose rank a step takes: that of the party that began it, the same unless it branches off, its label's, or its own. */
const WAYS = ['party', 'party', 'party', 'branch', 'branch', 'branch', 'label', 'own'] as const;

/**
 * Probabilistic concurrency testing (Burckhardt and others, ASPLOS 2010). The party with the best rank goes on for as
 * long as it can, so it gets far ahead. At a few random points it is sent to the back. A bug that needs `d` such
 * orders, among `n` parties and `k` steps, comes up about once in `n * k ** (d - 1)` runs.
 */
export class Ranks {
  readonly #ranks = new Map<Step, { rank: number; tie: number }>();
  readonly #labels = new Map<string, number>();
  /** The steps whose rank a child has taken. */
  readonly #continued = new Set<Step>();
  readonly #way: (typeof WAYS)[number];
  /** Or else, with a timeout around each of twenty steps, one of them would nearly always fire. */
  readonly #timersAreLate: boolean;
  readonly #changes: number[];
  #contests = 0;

  /** `contests` is how often a run may have more than one step to choose from. */
  constructor(
    private readonly random: Random,
    contests: number,
  ) {
    this.#way = anyOf(random, WAYS);
    this.#timersAreLate = random() < 0.5;
    this.#changes = Array.from({ length: anyOf(random, [0, 1, 1, 1, 2, 2, 2, 3]) }, () =>
      below(random, contests),
    );
  }

  next(open: readonly Step[]): number {
    const best = this.#best(open);
    if (open.length === 1 || !this.#changes.includes(this.#contests++)) return best;
    // Behind the parties that were sent back before, and before or behind the timers.
    const rank = anyOf(this.random, [1, RANK_OF_LATE_TIMERS + 1]) + 1 - 1 / (this.#contests + 1);
    this.#of(open[best] as Step).rank = rank;
    return this.#best(open);
  }

  #best(open: readonly Step[]): number {
    return indexOfLeast(open, (a, b) => {
      const first = this.#of(a);
      const second = this.#of(b);
      // Among branches of one rank, the one that went last goes on.
      return (
        first.rank - second.rank ||
        (b.parent?.index ?? -1) - (a.parent?.index ?? -1) ||
        first.tie - second.tie
      );
    });
  }

  #of(step: Step): { rank: number; tie: number } {
    let place = this.#ranks.get(step);
    if (!place) this.#ranks.set(step, (place = { rank: this.#rankFor(step), tie: this.random() }));
    return place;
  }

  #rankFor({ kind, label, parent }: Step): number {
    if (kind === 'timer' && this.#timersAreLate) return RANK_OF_LATE_TIMERS;
    if (this.#way === 'label') {
      if (!this.#labels.has(label)) this.#labels.set(label, this.random());
      return this.#labels.get(label) as number;
    }
    if (!parent || this.#way === 'own' || (this.#way === 'branch' && this.#continued.has(parent)))
      return this.random();
    this.#continued.add(parent);
    const { rank } = this.#of(parent);
    return rank === RANK_OF_LATE_TIMERS ? this.random() : rank;
  }
}
