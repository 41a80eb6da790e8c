import { Allowance } from './allowance.js';
import type { Charge } from './meter.js';

/**
 * What is spent comes back at `limit / per` each millisecond. It keeps what is missing from the bucket, and not what
 * is in it, so that this stays counted when the bucket changes size.
 */
export class Bucket extends Allowance {
  /** Times `per`, so that whole amounts and times give exact sums. */
  #missing = 0;
  /** When that was right. */
  #at = -Infinity;
  /** How often a charge has found the bucket full. It is that charge's ticket, and of those up to the next. */
  #fills = 0;

  protected spentNow(): number {
    const now = this.budget.time.now();
    if (now > this.#at) {
      this.#missing = Math.max(0, this.#missing - (now - this.#at) * this.terms.limit);
      this.#at = now;
    }
    return this.#missing / this.terms.per;
  }

  /** In whole milliseconds, since timers drop the fraction and would fire early. */
  protected fallsTo(amount: number): number {
    const { limit, per } = this.terms;
    if (this.#missing <= amount * per || this.spentNow() <= amount) return 0;
    return Math.ceil(this.#at - this.budget.time.last + (this.#missing - amount * per) / limit);
  }

  protected spend(charge: Charge): void {
    this.#add(charge.amount);
    charge.ticket = this.#fills;
  }

  /** If the bucket has been full since, the charge has come back already, and a refund would be another's. */
  protected correct(charge: Charge, by: number): void {
    if (by > 0) this.#add(by);
    else if (charge.ticket === this.#fills && this.spentNow() > 0)
      this.#missing = Math.max(0, this.#missing + by * this.terms.per);
  }

  #add(amount: number): void {
    const { time } = this.budget;
    if (this.spentNow() === 0) {
      this.#fills++;
      this.#at = time.last + time.clock.resolution;
    }
    this.#missing += amount * this.terms.per;
    if (time.standsStill) time.runFor(this.emptiesIn());
  }
}
