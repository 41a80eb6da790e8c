import type { Timekeeper } from './clock.js';
import type { Charge, Meter } from './meter.js';

/** The other side's word on what is left: so much more, until such a time. Before and after that, it allows anything. */
export class Remainder implements Meter {
  readonly capacity = Infinity;
  readonly countsFromEnd = false;
  #left = Infinity;
  #until = -Infinity;
  /** The number of the latest report, and so the ticket of the charges since. */
  #reports = 0;

  constructor(
    private readonly of: Pick<Meter, 'unit' | 'title'>,
    private readonly time: Timekeeper,
  ) {}

  get unit(): string | undefined {
    return this.of.unit;
  }

  get title(): string {
    return `the reported remainder of ${this.of.title}`;
  }

  report(remaining: number, resetIn: number): void {
    const { time } = this;
    this.#reports++;
    this.#left = resetIn > 0 ? remaining : Infinity;
    this.#until = time.now() + time.resolution + resetIn;
    time.watch(this);
  }

  available(): number {
    return this.emptiesIn() > 0 ? this.#left : Infinity;
  }

  fitsIn(amount: number): number {
    return amount <= this.#left * (1 + 1e-9) ? 0 : this.emptiesIn();
  }

  emptiesIn(): number {
    if (this.#left < Infinity && this.#until <= this.time.now()) this.#left = Infinity;
    return this.#left < Infinity ? this.#until - this.time.last : 0;
  }

  hold(charge: Charge): void {
    this.#left -= charge.amount;
    charge.ticket = this.#reports;
  }

  settle(): void {
    this.time.watch(this);
  }

  /** What an earlier attempt has cost is in the other side's figure already. */
  change(charge: Charge, by: number): void {
    if (charge.ticket === this.#reports) this.#left -= by;
  }
}
