import { Spans, type Entry, type Span } from './spans.js';

/** The newest entries, and what was still going on when the older ones were dropped. */
export class Log {
  dropped = 0;
  readonly #ring: Entry[] = [];
  readonly #before = new Spans();

  constructor(private readonly limit: number) {}

  /** The time from which the log is complete. */
  get start(): number {
    return this.dropped === 0 ? 0 : (this.#ring[this.dropped % this.limit] as Entry).time;
  }

  /** Notes what was going on before the first entry. It does not count towards the limit. */
  assume(entry: Entry): void {
    this.#before.add(entry);
  }

  add(entry: Entry): void {
    if (this.#ring.length < this.limit) {
      this.#ring.push(entry);
      return;
    }
    const oldest = this.dropped++ % this.limit;
    this.#before.add(this.#ring[oldest] as Entry);
    this.#ring[oldest] = entry;
  }

  /** All spans, those that are not over too, in the order in which they began. */
  spans(): Span[] {
    const closed: Span[] = [];
    const spans = new Spans((span) => closed.push(span), new Map(this.#before.open));
    const { length } = this.#ring;
    for (let index = 0; index < length; index++)
      spans.add(this.#ring[(this.dropped + index) % length] as Entry);
    return [...closed, ...spans.open.values()].sort((a, b) => a.from.serial - b.from.serial);
  }
}
