/** Fewer waves than this fail whenever the pace is a little too fast. */
const LEAST_WAVES = 3;

/** The other side is found to be back at most this late, and at most a third of the silence late. */
const LONGEST_PAUSE = 4000;

/**
 * The time since the latest success, if attempts have failed in it: a spent window, or an outage. Failures that go on
 * and on say nothing more about the right pace, so the pace keeps its limit and only pauses between attempts.
 */
export class Silence {
  /** How many waves have failed. An attempt belongs to a new wave if it began after the wave before had failed. */
  waves = 0;
  /** The serial number of the latest attempt to have begun when the latest wave failed. */
  #waveEnd = 0;
  #since = 0;
  #latestFailure = 0;

  /** The least time between two starts. */
  get pause(): number {
    return this.waves < LEAST_WAVES ? 0 : Math.min(LONGEST_PAUSE, (this.#latestFailure - this.#since) / 3);
  }

  /** Says whether the attempt is the first of its wave to fail. */
  fail(attempt: { serial: number; startedAt: number }, latestSerial: number, now: number): boolean {
    const isNewWave = this.waves === 0 || attempt.serial > this.#waveEnd;
    if (this.waves === 0) this.#since = attempt.startedAt;
    if (isNewWave) {
      this.waves++;
      this.#waveEnd = latestSerial;
    }
    this.#latestFailure = now;
    return isNewWave;
  }

  end(): void {
    this.waves = 0;
  }
}
