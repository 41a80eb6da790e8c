/** Fewer waves than this fail whenever the pace is a little too fast. */
const LEAST_WAVES = 3;

/** The pause is this part of the silence so far, which is how late the other side may be found to be back. */
const PAUSE_SHARE = 1 / 3;

/**
 * The time since the latest success, if attempts have failed in it: a spent window, or an outage. Failures that go on
 * and on say nothing more about the right pace, so the pace keeps its limit and only pauses between attempts.
 */
export class Silence {
  /** How many waves have failed. An attempt belongs to a new wave if it began after the wave before had failed. */
  waves = 0;
  /** The serial number of the latest attempt to have begun when the latest wave failed. */
  #waveEnd = 0;
  /** The least time between two starts. */
  pause = 0;
  #since = 0;

  /** Says whether the attempt is the first of its wave to fail. */
  fail(
    attempt: { serial: number; startedAt: number },
    latestSerial: number,
    now: number,
    longestPause: number,
  ): boolean {
    const isNewWave = this.waves === 0 || attempt.serial > this.#waveEnd;
    if (this.waves === 0) this.#since = attempt.startedAt;
    if (isNewWave) {
      this.waves++;
      this.#waveEnd = latestSerial;
    }
    if (this.waves >= LEAST_WAVES) this.pause = Math.min(longestPause, (now - this.#since) * PAUSE_SHARE);
    return isNewWave;
  }

  end(): void {
    this.waves = this.pause = 0;
  }
}
