import type { Budget } from './budget.js';
import type { Charge, Meter } from './meter.js';

/** So much in so long. `limit` may change at any time. */
export interface Terms {
  readonly unit: string | undefined;
  readonly title: string;
  readonly limit: number;
  readonly per: number;
  readonly capacity: number;
  readonly countsFromEnd: boolean;
}

/** A meter that keeps to some terms. It counts what is held, and leaves to its subclass how the rest comes back. */
export abstract class Allowance implements Meter {
  protected held = 0;
  #holders = 0;

  constructor(
    protected readonly terms: Terms,
    protected readonly budget: Budget,
  ) {}

  get unit(): string | undefined {
    return this.terms.unit;
  }

  get title(): string {
    return this.terms.title;
  }

  get capacity(): number {
    return this.terms.capacity;
  }

  get countsFromEnd(): boolean {
    return this.terms.countsFromEnd;
  }

  available(): number {
    return this.capacity - this.held - this.spentNow();
  }

  fitsIn(amount: number): number {
    const room = this.capacity * (1 + SLACK) - this.held - amount;
    return room < 0 ? Infinity : this.fallsTo(room);
  }

  emptiesIn(): number {
    return this.fallsTo(this.capacity * SLACK);
  }

  hold({ amount }: Charge): void {
    this.#holders++;
    this.held += amount;
  }

  settle(charge: Charge): void {
    // Exactly 0, or a remainder of fractions could keep the dearest task out for ever.
    this.held = --this.#holders === 0 ? 0 : this.held - charge.amount;
    this.spend(charge);
  }

  change(charge: Charge, by: number): void {
    if (charge.isHeld) this.held += by;
    else this.correct(charge, by);
  }

  /** What has been settled, and has not come back. */
  protected abstract spentNow(): number;
  /** How long until that is no more than `amount`. */
  protected abstract fallsTo(amount: number): number;
  protected abstract spend(charge: Charge): void;
  protected abstract correct(charge: Charge, by: number): void;
}

/** Sums of fractions are not exact, so an amount fits if it is too large by no more than this part of the whole. */
const SLACK = 1e-12;
