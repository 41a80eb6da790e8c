import type { Chooser, Step } from '../step.js';

/** A loop of delays that take no time would keep every timer from firing. After so many steps, they take all they may. */
const MOST_INSTANT_STEPS = 100;

/** Decides what nobody else has: first come, first served, no waiting, and the first value. */
export class Plain implements Chooser {
  #steps = 0;

  constructor(readonly seed = 0) {}

  next(open: readonly Step[]): number {
    this.#steps++;
    return indexOfLeast(open, (a, b) => a.earliest - b.earliest);
  }

  gap(_: Step, __: number, room: number): number {
    return this.#steps > MOST_INSTANT_STEPS && room < Infinity ? room : 0;
  }

  value(_: Step): number {
    return 0;
  }
}

/** The first of them, if several are equal. */
export function indexOfLeast<T>(items: readonly T[], compare: (a: T, b: T) => number): number {
  return items.reduce((least, item, index) => (compare(item, items[least] as T) < 0 ? index : least), 0);
}
