import type { Step } from '../step.js';

/** So many of a run's first steps are believed, even if the search has kept a loop going in it. */
export const TRUSTED_STEPS = 64;

const idOf = ({ key, nth }: Step): string => `${nth} ${key}`;

/** What earlier runs have shown of a scenario's size. */
export class Shape {
  /** The most steps in a run that is believed as a whole. */
  steps = 0;
  /** How often a run has had more than one step to choose from. */
  contests = 1;
  choices = 1;
  readonly #weights = new Map<string, number>();

  learn(steps: readonly Step[], isWhole: boolean): void {
    const trusted = isWhole ? steps : steps.slice(0, Math.max(TRUSTED_STEPS, this.steps));
    const timed = trusted.filter(({ kind }) => kind !== 'choice');
    this.contests = Math.max(this.contests, timed.filter(({ options }) => options > 1).length);
    this.choices = Math.max(this.choices, trusted.length - timed.length);
    if (!isWhole) return;
    this.steps = Math.max(this.steps, steps.length);
    const followers = new Map<Step | undefined, number>();
    for (const step of timed.toReversed()) {
      const weight = 1 + (followers.get(step) ?? 0);
      followers.set(step.parent, (followers.get(step.parent) ?? 0) + weight);
      this.#weights.set(idOf(step), weight);
    }
  }

  /** How many steps depend on this one, itself included. */
  weightOf(step: Step): number {
    return this.#weights.get(idOf(step)) ?? 1;
  }
}
