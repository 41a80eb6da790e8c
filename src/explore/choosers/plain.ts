import type { Chooser, Step } from '../step.js';
import { below, randomFrom } from './random.js';

/**
 * A loop of delays that take no time would stop the clock, and a loop may go on for as long as it gets the first
 * value. So after this many, delays take all the time they may, or a minute, and values are random.
 */
const MOST_PLAIN_STEPS = 100;
const MINUTE = 60_000;

/** Decides what nobody else has: first come, first served, no waiting, and the first value. */
export class Plain implements Chooser {
  #steps = 0;
  #choices = 0;
  readonly #random = randomFrom(0);

  constructor(readonly seed = 0) {}

  next(open: readonly Step[], _: readonly Step[]): number {
    this.#steps++;
    return indexOfLeast(open, (a, b) => a.earliest - b.earliest);
  }

  gap(_: Step, __: number, room: number): number {
    if (this.#steps <= MOST_PLAIN_STEPS) return 0;
    return room < Infinity ? room : MINUTE;
  }

  value({ options }: Step): number {
    return ++this.#choices > MOST_PLAIN_STEPS ? below(this.#random, options) : 0;
  }
}

/** The first of them, if several are equal. */
export function indexOfLeast<T>(items: readonly T[], compare: (a: T, b: T) => number): number {
  return items.reduce((least, item, index) => (compare(item, items[least] as T) < 0 ? index : least), 0);
}
