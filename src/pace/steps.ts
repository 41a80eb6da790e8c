/** The limit settles where this share of attempts fails. So a few in a hundred, at random, never keep it down. */
export const FAILING_SHARE = 0.083;

/** The part of the limit that one failure takes off: the largest while the limit is a guess, the least once it is found. */
export const LARGEST_STEP = 0.3;
const LEAST_STEP = 0.08;

/** After this many successes in a row the limit is probably too low. Where failures are costly it takes more, up to the second. */
export const LONG_RUN = 25;
const LONGEST_RUN = 120;

/**
 * By how much a pace's limit moves. Each failure takes off one step, and each success adds about an eleventh of a step.
 * Steps shrink while successes and failures alternate, and grow during a long run of either.
 */
export class Steps {
  /** The successes in a row. */
  run = 0;
  #longRun = LONG_RUN;
  #step = LARGEST_STEP;

  get isRunLong(): boolean {
    return this.run > this.#longRun;
  }

  /** The part of a failure that one success makes up for, if a share of `noise` fails at any pace. */
  gain(noise: number): number {
    if (this.#longRun > LONG_RUN && noise === 0) return 1 / this.#longRun;
    const share = Math.min(0.9, FAILING_SHARE + 1.2 * noise);
    return share / (1 - share);
  }

  /** One step, and 1 at most: of a wave of 64, as many are left as have not failed. */
  down(limit: number): number {
    return Math.min(1, this.#step * limit);
  }

  /** What the latest success adds. */
  up(limit: number, noise: number): number {
    const gain = this.gain(noise);
    // A wide window has many successes before any news of its last rise can come, so each of them counts for less.
    const beyond = Math.max(0, this.run - this.#longRun) * Math.min(1, 5 / limit);
    return this.down(limit) * Math.min(Math.max(1, gain), gain * 1.1 ** beyond);
  }

  succeed(): void {
    if (++this.run > this.#longRun) this.grow(1.05);
  }

  /** The failure has cost as much as `cost` calls. Four times as many should then succeed before the next. */
  fail(cost: number): void {
    if (this.run > 0) this.#step = Math.max(LEAST_STEP, this.#step * 0.8);
    this.run = 0;
    this.#longRun = Math.min(LONGEST_RUN, Math.max(LONG_RUN, 4 * cost));
  }

  grow(factor: number): void {
    this.#step = Math.min(LARGEST_STEP, this.#step * factor);
  }

  /** There is no limit, so the next one will be a guess. */
  reset(): void {
    this.#step = LARGEST_STEP;
    this.#longRun = LONG_RUN;
  }
}
