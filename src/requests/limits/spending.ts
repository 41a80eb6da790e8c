import { statedAmount, type Cost } from '../../engine/meter.js';

/** How much of a guess is left after each cheaper request. */
const FADING = 0.98;

/** What requests spend of one unit: those that are under way, and those whose `cost` does not say. */
export class Spending {
  #stated = 0;
  #statedCount = 0;
  /** The dearest of the recent requests. */
  #guess: number | undefined;

  constructor(private readonly unit: string) {}

  amountOf(cost: Cost | undefined): number {
    return statedAmount(cost, this.unit) ?? (this.unit === 'requests' ? 1 : (this.#guess ?? 0));
  }

  /** The room that a request needs to start. The next may be dearer than any so far, so a guess counts twice. */
  roomFor(cost: Cost | undefined): number {
    return this.#isGuessed(cost) ? Math.max(1, 2 * this.amountOf(cost)) : this.amountOf(cost);
  }

  /** Of all that are under way, which are `count`. */
  underWay(count: number): number {
    return this.#stated + (count - this.#statedCount) * this.amountOf(undefined);
  }

  /** A request has left (1), or is no longer under way (-1). */
  count(cost: Cost | undefined, by: 1 | -1): void {
    const amount = statedAmount(cost, this.unit);
    if (amount === undefined) return;
    this.#statedCount += by;
    this.#stated = this.#statedCount === 0 ? 0 : this.#stated + by * amount;
  }

  /** A request has lowered a quota of `limit` by `drop`. Other clients spend too, so a guess is kept to a part of it. */
  observe(cost: Cost | undefined, drop: number, limit: number): void {
    if (!this.#isGuessed(cost)) return;
    const most = limit / (this.#guess === undefined ? 16 : 4);
    this.#guess = Math.max((this.#guess ?? 0) * FADING, Math.min(drop, most));
  }

  #isGuessed(cost: Cost | undefined): boolean {
    return this.unit !== 'requests' && statedAmount(cost, this.unit) === undefined;
  }
}
