// The rules of one quota. Amounts are multiplied by `per` where they come back bit by bit, so all sums are exact.
import type { Cost, QuotaSpec } from './program.js';

interface Spent {
  amount: number;
  /** Undefined while nothing of it comes back. */
  since: number | undefined;
}

/** A charge in a bucket: the least that has been missing since, and how much of it has not been refunded. */
interface Mark {
  low: number;
  left: number;
}

export class ModelQuota {
  readonly unit;
  readonly countFrom;
  #limit;
  readonly #spent: Spent[] = [];
  readonly #bucket = { missing: 0, at: 0 };
  readonly #marks: Mark[] = [];
  #report = { left: 0, until: 0 };

  constructor(private readonly spec: QuotaSpec) {
    ({ unit: this.unit, countFrom: this.countFrom, limit: this.#limit } = spec);
  }

  static ofStarts(rateLimit: { limit: number; per: number }) {
    return new ModelQuota({
      ...rateLimit,
      unit: undefined,
      refill: 'window',
      burst: undefined,
      countFrom: 'start',
    });
  }

  available(now: number) {
    const { per, refill } = this.spec;
    const counted = this.#spent.filter(
      ({ since }) => since === undefined || (refill === 'window' && since + per > now),
    );
    const own = this.#size - counted.reduce((sum, { amount }) => sum + amount, 0);
    const reported = now < this.#report.until ? this.#report.left : Infinity;
    return Math.max(0, Math.min((own * per - this.#missing(now)) / per, reported));
  }

  fits(cost: Cost | undefined, now: number) {
    return this.#amountOf(cost) <= this.available(now);
  }

  canNeverFit(cost: Cost | undefined) {
    return this.#amountOf(cost) > this.#size;
  }

  setLimit(limit: number, now: number) {
    this.#missing(now);
    this.#limit = limit;
  }

  report(left: number, resetIn: number, now: number) {
    this.#report = { left, until: now + resetIn };
  }

  charge(cost: Cost | undefined) {
    const { per, refill } = this.spec;
    const spent: Spent = { amount: this.#amountOf(cost), since: undefined };
    const report = this.#report;
    let mark: Mark;
    this.#spent.push(spent);
    report.left -= spent.amount;
    return {
      settle: (now: number) => {
        if (spent.since !== undefined) return;
        spent.since = now;
        mark = this.#take(spent.amount * per, now);
      },
      correct: (real: Cost, now: number) => {
        const by = ((this.unit && real[this.unit]) ?? spent.amount) - spent.amount;
        spent.amount += by;
        report.left -= by;
        if (spent.since === undefined) return;
        if (by > 0 && refill === 'window' && spent.since + per <= now)
          this.#spent.push({ amount: by, since: now });
        if (by > 0) mark = this.#take(this.#refund(mark, Infinity, now) + by * per, now);
        else this.#refund(mark, -by * per, now);
      },
    };
  }

  get #size() {
    return this.spec.burst ?? this.#limit;
  }

  #amountOf(cost: Cost | undefined) {
    return this.unit ? (cost?.[this.unit] ?? 0) : 1;
  }

  #missing(now: number) {
    const bucket = this.#bucket;
    bucket.missing = Math.max(0, bucket.missing - (now - bucket.at) * this.#limit);
    bucket.at = now;
    for (const mark of this.#marks) mark.low = Math.min(mark.low, bucket.missing);
    return bucket.missing;
  }

  #take(amount: number, now: number): Mark {
    if (this.spec.refill === 'window') return { low: 0, left: 0 };
    this.#bucket.missing = this.#missing(now) + amount;
    this.#marks.push({ low: this.#bucket.missing, left: amount });
    return this.#marks.at(-1)!;
  }

  /** As if the charge had been that much smaller all along. */
  #refund(mark: Mark, wanted: number, now: number) {
    this.#missing(now);
    const amount = Math.min(wanted, mark.left, mark.low);
    const [low, place] = [mark.low - amount, this.#marks.indexOf(mark)];
    this.#marks.forEach(
      (each, index) => (each.low = index < place ? Math.min(each.low, low) : each.low - amount),
    );
    mark.left -= amount;
    this.#bucket.missing -= amount;
    return amount;
  }
}
