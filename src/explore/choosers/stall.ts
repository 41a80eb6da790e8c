import type { Chooser, Step } from '../step.js';
import { anyOf, type Random } from './random.js';

/** Half the steps at which a run is cut off. */
const LONGEST_STALL = 10_000;

/**
 * Holds one delay back until a far timer is due, and leaves all else to another chooser. Beside an interval, the delay
 * would otherwise have to lose to each tick in turn.
 */
export class Stall implements Chooser {
  /** The steps for which it has held the delay back. */
  length = 0;
  #held: { delay: Step; timer: Step } | undefined;
  readonly seed: number;

  /** It lets `chances` steps pass at which it could have begun. */
  constructor(
    private readonly others: Chooser,
    private readonly random: Random,
    private chances: number,
  ) {
    this.seed = others.seed;
  }

  next(open: readonly Step[], pending: readonly Step[]): number {
    this.#held ??= this.#begin(open, pending);
    const rest = this.#holds(open, pending) ? open.filter((step) => step !== this.#held?.delay) : open;
    if (rest.length === 0 || rest.length === open.length) return this.others.next(open, pending);
    this.length++;
    return open.indexOf(rest[this.others.next(rest, pending)] as Step);
  }

  gap(delay: Step, time: number, room: number): number {
    return this.others.gap(delay, time, room);
  }

  value(choice: Step): number {
    return this.others.value(choice);
  }

  #begin(open: readonly Step[], pending: readonly Step[]): { delay: Step; timer: Step } | undefined {
    const far = pending.filter((step) => step.kind === 'timer' && !open.includes(step));
    if (far.length === 0) return undefined;
    const timer = anyOf(this.random, far);
    const delays = open.filter(({ kind, latest }) => kind === 'delay' && latest >= timer.latest);
    return delays.length > 0 && this.chances-- <= 0
      ? { delay: anyOf(this.random, delays), timer }
      : undefined;
  }

  /** Once the timer is next, the delay may yet go before it. */
  #holds(open: readonly Step[], pending: readonly Step[]): boolean {
    const timer = this.#held?.timer;
    if (!timer || this.length >= LONGEST_STALL || !pending.includes(timer)) return false;
    return !open.includes(timer) || this.random() < 0.5;
  }
}
