import type { Excuse } from '../failures/facts.js';

/** For this long after the other side has let a call through, its refusals mean "not now". */
export const FIVE_MINUTES = 300_000;

const HAS_SUCCEEDED: Excuse = { by: 'pace', holds: true };

/** An attempt that is under way. It is the excuse of the later attempts that are refused meanwhile, unless it is refused too. */
export interface Witness extends Excuse {
  holds: boolean;
  readonly serial: number;
  readonly startedAt: number;
  /** A dead server's refusals overtake each other too. So a call is believed once it has lasted twice as long as those before it. */
  readonly believedFrom: number;
}

/**
 * Whether the other side lets calls through. A success shows that. So does a call that is still under way when a later
 * one is refused, since refusals come back sooner than answers do.
 */
export class SignsOfLife {
  /** Oldest first. */
  readonly #underWay = new Set<Witness>();
  #serial = 0;
  #succeededAt = -Infinity;
  #latestRefused = 0;
  /** These two are of the refusals since the latest success. */
  #firstRefusalAt = Infinity;
  #slowestRefusal = 0;

  get isIdle(): boolean {
    return this.#underWay.size === 0;
  }

  start(now: number): Witness {
    const believedFrom = now + 2 * this.#slowestRefusal;
    const witness: Witness = {
      by: 'pace',
      holds: true,
      serial: ++this.#serial,
      startedAt: now,
      believedFrom,
    };
    this.#underWay.add(witness);
    return witness;
  }

  /** The attempt shows nothing any longer. */
  end(witness: Witness): void {
    this.#underWay.delete(witness);
  }

  succeed(now: number): void {
    this.#succeededAt = now;
    this.#firstRefusalAt = Infinity;
    this.#slowestRefusal = 0;
  }

  /**
   * Whether five minutes of refusals have gone unexcused. Among many clients, one can go unserved for the five minutes after
   * its last success. If that client then spent its retries at full speed, it would lock the others out too.
   */
  isDown(now: number): boolean {
    return now - Math.max(this.#firstRefusalAt, this.#succeededAt + FIVE_MINUTES) >= FIVE_MINUTES;
  }

  /** Returns the sign that the other side is up all the same, if there is one. */
  refuse(refused: Witness, now: number): Excuse | undefined {
    this.end(refused);
    refused.holds = false;
    this.#firstRefusalAt = Math.min(this.#firstRefusalAt, now);
    this.#latestRefused = Math.max(this.#latestRefused, refused.serial);
    this.#slowestRefusal = Math.max(this.#slowestRefusal, now - refused.startedAt);
    if (now - this.#succeededAt < FIVE_MINUTES) return HAS_SUCCEEDED;
    const [oldest] = this.#underWay;
    return oldest && oldest.serial < this.#latestRefused && now >= oldest.believedFrom ? oldest : undefined;
  }
}
