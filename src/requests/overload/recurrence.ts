import { LONGEST_SILENCE } from '../../failures/turns.js';

/**
 * Whether refusals recur among successes. Only that shows a limit which a pace can find. A first refusal, or refusals
 * with no success near them, are left to the hold.
 *
 * Refusals come back sooner than successes do. So while requests that left before the first refusal are still under way,
 * the question is open.
 */
export class Recurrence {
  #isShown = false;
  #refusals = 0;
  #refusedAt = -Infinity;
  #succeededAt = -Infinity;
  /** The time of the first refusal since the latest success. */
  #silentSince = Infinity;
  #requests = 0;
  #underWay = 0;
  /** The first refusal: when it came, the latest request to have left by then, and how many of those are under way. */
  #first = { time: -Infinity, request: 0, underWay: 0 };

  isShown(now: number): boolean {
    return this.#isShown && now - this.#silentSince < LONGEST_SILENCE;
  }

  isOpen(now: number): boolean {
    return this.#first.underWay > 0 && now - this.#first.time < LONGEST_SILENCE;
  }

  /** Whether the refusal of `request` is no longer part of a first one. */
  hasRecurred(request: number, now: number): boolean {
    return this.isShown(now) || (this.isOpen(now) && request > this.#first.request);
  }

  /** Returns the request's number. Call `end` for it, before `succeed` or `refuse`. */
  send(): number {
    this.#underWay++;
    return ++this.#requests;
  }

  end(request: number): void {
    this.#underWay--;
    if (request <= this.#first.request) this.#first.underWay--;
  }

  succeed(request: number, now: number): void {
    this.#isShown = this.isShown(now) || (this.#refusals > 1 && request <= this.#first.request);
    this.#succeededAt = now;
    this.#silentSince = Infinity;
  }

  /**
   * A request that is refused again and again with nothing else going on `isAlone`, and shows nothing. A pace that still
   * `hasLimit` is the reason why the refusal before may have been long ago.
   */
  refuse(now: number, { isAlone, hasLimit }: { isAlone: boolean; hasLimit: boolean }): void {
    if (now - this.#refusedAt >= LONGEST_SILENCE && !hasLimit) this.forget();
    if (this.#refusals++ === 0)
      this.#first = { time: now, request: this.#requests, underWay: this.#underWay };
    this.#refusedAt = now;
    this.#silentSince = Math.min(this.#silentSince, now);
    this.#isShown =
      this.isShown(now) || (this.#refusals > 1 && !isAlone && now - this.#succeededAt < LONGEST_SILENCE);
  }

  /** The next refusal is a first one. */
  forget(): void {
    this.#isShown = false;
    this.#refusals = 0;
    this.#first = { time: -Infinity, request: 0, underWay: 0 };
  }
}
