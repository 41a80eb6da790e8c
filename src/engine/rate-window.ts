import { Allowance } from './allowance.js';
import type { Charge } from './meter.js';

/** What is spent comes back `per` later. It keeps the time and the amount of each charge in the last window. */
export class RateWindow extends Allowance {
  /** When each charge comes back. Those before `#oldest` have, and a ticket is an index plus `#cut`. */
  #dues: number[] = [];
  #amounts: number[] = [];
  #oldest = 0;
  #cut = 0;
  #spent = 0;
  /** Where the last search ended, and the sum from `#oldest` up to there. A waiting job asks the same again and again. */
  #cursor = 0;
  #beforeCursor = 0;

  /** With no search, which would take the cursor away from the job that waits. */
  override emptiesIn(): number {
    return this.spentNow() > 0 ? (this.#dues.at(-1) as number) - this.budget.time.last : 0;
  }

  /** The charge of `ticket` has come back, and so have all before it. */
  expire(ticket: number): void {
    while (this.#cut + this.#oldest <= ticket) this.#forgetOldest();
    this.budget.refresh();
  }

  protected spentNow(): number {
    const dues = this.#dues;
    const now = this.budget.time.now();
    while (this.#oldest < dues.length && (dues[this.#oldest] as number) <= now) this.#forgetOldest();
    return this.#spent;
  }

  protected fallsTo(amount: number): number {
    // The first test saves a reading of the clock.
    if (this.#spent <= amount || this.spentNow() <= amount) return 0;
    const amounts = this.#amounts;
    const excess = this.#spent - amount;
    while (this.#beforeCursor >= excess && this.#cursor > this.#oldest)
      this.#beforeCursor -= amounts[--this.#cursor] as number;
    do this.#beforeCursor += amounts[this.#cursor++] as number;
    while (this.#beforeCursor < excess && this.#cursor < amounts.length);
    return (this.#dues[this.#cursor - 1] as number) - this.budget.time.last;
  }

  protected spend(charge: Charge): void {
    charge.ticket = this.#add(charge.amount);
  }

  /** An overrun that is told only when its charge has come back counts from now. */
  protected correct(charge: Charge, by: number): void {
    this.spentNow();
    const index = (charge.ticket as number) - this.#cut;
    if (index < this.#oldest) {
      if (by > 0) charge.ticket = this.#add(by);
      return;
    }
    const amounts = this.#amounts;
    const change = Math.max(by, -(amounts[index] as number));
    (amounts[index] as number) += change;
    this.#spent += change;
    if (index < this.#cursor) this.#beforeCursor += change;
  }

  #add(amount: number): number {
    const { time } = this.budget;
    this.spentNow();
    if (this.#oldest > 32 && this.#oldest * 2 > this.#dues.length) this.#cutOffForgotten();
    this.#spent += amount;
    this.#amounts.push(amount);
    const ticket = this.#cut + this.#dues.push(time.last + time.resolution + this.terms.per) - 1;
    time.watchOne(this.terms.per, this, ticket);
    return ticket;
  }

  #forgetOldest(): void {
    const amount = this.#amounts[this.#oldest++] as number;
    this.#spent = this.#oldest === this.#amounts.length ? 0 : this.#spent - amount;
    this.#beforeCursor = this.#cursor > this.#oldest ? this.#beforeCursor - amount : 0;
    this.#cursor = Math.max(this.#cursor, this.#oldest);
  }

  #cutOffForgotten(): void {
    const count = this.#oldest;
    this.#dues = this.#dues.slice(count);
    this.#amounts = this.#amounts.slice(count);
    this.#cut += count;
    this.#cursor -= count;
    this.#oldest = 0;
  }
}
