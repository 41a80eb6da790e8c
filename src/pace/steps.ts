/** The part of the limit that one failure takes off: the largest while the limit is a guess, the least once it is found. */
export const LARGEST_STEP = 0.3;
const LEAST_STEP = 0.08;

/**
 * The part of a step that one success adds. Once the limit is found, one attempt in twelve fails. While the limit is a
 * guess it rises faster, or a client that others have crowded out would stay slow long after they have gone.
 */
const LEAST_GAIN = 1 / 11;
const LARGEST_GAIN = 1 / 2;

/** What the step is multiplied by. It shrinks while successes and failures alternate, and grows during a run of either. */
const AFTER_TURN = 0.8;
const AFTER_ANOTHER_WAVE = 1.5;
const IN_LONG_RUN = 1.05;

/** After this many successes in a row the limit is probably too low. Where failures are costly it takes more, up to the second. */
export const LONG_RUN = 25;
const LONGEST_RUN = 120;

/** A failure that has cost the time of n calls should be followed by this many times n successes. */
const SUCCESSES_PER_COST = 4;

/** In a long run each success adds this much more than the one before, up to a whole step. */
const SPEED_UP = 1.1;

/** A wider window has many successes before any news of its last rise can come, so each of them speeds it up less. */
const WIDE = 5;

/** The limit settles where a little more than the noise fails, or chance alone would keep lowering it. */
const NOISE_MARGIN = 1.45;
const MOST_FAILING = 0.9;

/** By how much a pace's limit moves. Each failure takes off one step, and each success adds a part of one. */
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
    const doubt = (this.#step - LEAST_STEP) / (LARGEST_STEP - LEAST_STEP);
    const failing = Math.min(MOST_FAILING, LEAST_GAIN / (1 + LEAST_GAIN) + NOISE_MARGIN * noise);
    return Math.max(failing / (1 - failing), LEAST_GAIN + doubt * (LARGEST_GAIN - LEAST_GAIN));
  }

  /** Each failure lowers the limit by 1 at most. If 64 attempts start together and 44 are refused, the limit ends near 20. */
  down(limit: number): number {
    return Math.min(1, this.#step * limit);
  }

  /** What the latest success adds. */
  up(limit: number, noise: number): number {
    const gain = this.gain(noise);
    const beyond = Math.max(0, this.run - this.#longRun) * Math.min(1, WIDE / limit);
    return this.down(limit) * Math.min(Math.max(1, gain), gain * SPEED_UP ** beyond);
  }

  succeed(): void {
    if (++this.run > this.#longRun) this.#scale(IN_LONG_RUN);
  }

  /** The failure has cost as much as `cost` calls. With `isAnotherWave`, the step before it was not enough. */
  fail(cost: number, isAnotherWave: boolean): void {
    if (this.run > 0) this.#scale(AFTER_TURN);
    if (isAnotherWave) this.#scale(AFTER_ANOTHER_WAVE);
    this.run = 0;
    this.#longRun = Math.min(LONGEST_RUN, Math.max(LONG_RUN, SUCCESSES_PER_COST * cost));
  }

  /** There is no limit, so the next one will be a guess. */
  reset(): void {
    this.#step = LARGEST_STEP;
    this.#longRun = LONG_RUN;
  }

  #scale(factor: number): void {
    this.#step = Math.min(LARGEST_STEP, Math.max(LEAST_STEP, this.#step * factor));
  }
}
