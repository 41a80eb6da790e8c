import { Allowance } from './allowance.js';
import { Layer } from './layer.js';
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
  /** The same amount by charges. A charge's ticket is its layer. */
  #top: Layer | undefined;

  protected spentNow(): number {
    const now = this.budget.time.now();
    if (now > this.#at) {
      const gain = (now - this.#at) * this.terms.limit;
      this.#top?.take(gain);
      this.#missing = Math.max(0, this.#missing - gain);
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
    this.#add(charge, charge.amount * this.terms.per);
  }

  /** An overrun is spent now. What is left of its charge moves up with it, so that a charge has one layer. */
  protected correct(charge: Charge, by: number): void {
    const layer = charge.ticket as Layer;
    const change = by * this.terms.per;
    this.spentNow();
    const taken = layer.take(Math.min(layer.refundable, by > 0 ? Infinity : -change));
    layer.refundable -= taken;
    if (by > 0) this.#add(charge, change, taken);
    else this.#missing = Math.max(0, this.#missing - taken);
  }

  #add(charge: Charge, amount: number, moved = 0): void {
    const { time } = this.budget;
    if (this.spentNow() === 0) this.#at = time.last + time.resolution;
    this.#missing += amount;
    this.#top = new Layer(amount + moved, this.#top);
    charge.ticket = this.#top;
    time.watch(this);
  }
}
