import { mostUrgent, type Entry, type Job, type Offer } from './job.js';
import type { Ranking } from './ranking.js';

/** The part of a time slice that goes to the trees which the slice before has passed over. */
const PART = 0.2;
/** A long job overruns that part, and later slices make up for this much of the overrun. 4 slices take 20 to repay. */
const MOST_DEBT = 4;

/**
 * Keeps one tree of queues from starving another. The root ranks trees by priority and age, so a backlog in one tree
 * would go before all later work. Therefore a time slice begins with turns, one job each, for the trees that had a job
 * to offer in the slice before and got no start. Time is counted in slices.
 */
export class TreeTurns {
  /** Whether the slice is in the part that goes to turns. */
  areOn = false;
  #slice = 1;
  #hasStarted = false;
  /** The trees that were passed over in slice `#roundOf`. A round may take many slices, or go round many times in one. */
  #round: Offer[] = [];
  #roundOf = 0;
  #turns = 0;
  #credit = 0;
  /** How much of the slice was used before its first turn. */
  #usedBefore: number | undefined;

  constructor(private readonly offers: Ranking<Entry>) {}

  /** The job that a tree has offered is about to start. */
  started(offer: Offer): void {
    this.#hasStarted = true;
    if (!this.areOn) offer.servedIn = this.#slice;
  }

  /** The job whose turn it is, if the turns go on. Only while they `areOn`. */
  next(used: number): Job | undefined {
    this.#usedBefore ??= used;
    const round = this.#round;
    if (used - this.#usedBefore < this.#credit) {
      for (let left = round.length; left > 0; left--) {
        const offer = round[this.#turns++ % round.length] as Offer;
        if (offer.servedIn < this.#roundOf && isOfferedToRoot(offer)) return offer.job;
      }
    }
    this.#endTurns(used);
    return undefined;
  }

  /** The slice is spent. This may be said more than once. */
  endSlice(used: number): void {
    if (!this.#hasStarted) return;
    this.#hasStarted = false;
    if (this.areOn) this.#endTurns(used);
    // Not before each tree has had its turn. So none is left out, and each search is paid for by as many starts.
    if (this.#turns >= this.#round.length) this.#beginRound();
    this.#slice++;
    this.#credit = Math.min(this.#credit + PART, PART);
    this.areOn = this.#credit > 0 && this.#round.length > 0;
  }

  /** No tree has a job to offer. */
  rest(): void {
    this.#hasStarted = false;
    if (this.#round.length === 0) return;
    this.#round = [];
    this.#credit = 0;
    this.#usedBefore = undefined;
    this.areOn = false;
  }

  #beginRound(): void {
    const first = this.offers.best();
    this.#round = (this.offers.all() as Offer[])
      .filter((offer) => offer.servedIn < this.#slice && offer !== first)
      .sort((a, b) => (mostUrgent(a, b) ? -1 : 1));
    this.#roundOf = this.#slice;
    this.#turns = 0;
  }

  #endTurns(used: number): void {
    const spent = used - (this.#usedBefore ?? used);
    if (spent > 0) this.#credit = Math.max(this.#credit - spent, -MOST_DEBT);
    this.#usedBefore = undefined;
    this.areOn = false;
  }
}

/** A queue that has been given a target since the round began makes its offers to that target. */
function isOfferedToRoot(offer: Offer): boolean {
  let top = offer.job?.node;
  while (top?.parent?.parent !== undefined) top = top.parent;
  return top?.offer === offer;
}
