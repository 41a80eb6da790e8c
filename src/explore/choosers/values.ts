import type { Step } from '../step.js';
import { anyOf, below, type Random } from './random.js';

/**
 * The values of one run's choices. With even chances, a user who may cancel at each of twenty steps would never
 * reach the last. So most runs keep to one usual value, but for a few choices.
 */
export class Values {
  readonly #usual: 'first' | 'last' | 'by label' | 'none';
  readonly #byLabel = new Map<string, number>();
  readonly #exceptions: number[];
  #made = 0;

  /** `choices` is how many a run may make. */
  constructor(
    private readonly random: Random,
    choices: number,
  ) {
    this.#usual = anyOf(random, ['first', 'first', 'first', 'last', 'last', 'by label', 'none', 'none']);
    this.#exceptions = Array.from({ length: anyOf(random, [0, 1, 1, 1, 2, 2]) }, () =>
      below(random, choices),
    );
  }

  next(choice: Step): number {
    const usual = this.#usualFor(choice);
    if (!this.#exceptions.includes(this.#made++)) return usual;
    return (usual + 1 + below(this.random, choice.options - 1)) % choice.options;
  }

  #usualFor({ label, options }: Step): number {
    if (this.#usual === 'first') return 0;
    if (this.#usual === 'last') return options - 1;
    if (this.#usual === 'none' || !this.#byLabel.has(label)) this.#byLabel.set(label, this.random());
    return Math.floor((this.#byLabel.get(label) as number) * options);
  }
}
