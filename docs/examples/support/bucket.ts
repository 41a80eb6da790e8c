/** A server's token bucket: it begins full, and gains `limit` in every `per` milliseconds. */
export class Bucket {
  #fullAt = 0;

  constructor(
    readonly limit: number,
    readonly per: number,
  ) {}

  get fullIn(): number {
    return Math.max(0, this.#fullAt - Date.now());
  }

  get level(): number {
    return this.limit - (this.fullIn * this.limit) / this.per;
  }

  /** How long until it has `amount`. */
  waitFor(amount: number): number {
    return Math.max(0, Math.ceil(((amount - this.level) * this.per) / this.limit - 1e-3));
  }

  take(amount: number): void {
    this.#fullAt = Date.now() + this.fullIn + (amount * this.per) / this.limit;
  }
}
