import { mostUrgent, type Entry, type Job, type Offer } from './job.js';
import type { Ranking } from './ranking.js';

/** The part of a time slice that goes to the trees which the slice before has passed over. */
const PART = 0.2;
/** A long job overruns that part, and later slices make up for this much of the overrun. 4 slices take 20 to repay. */
const MOST_DEBT = 4;

/**
 * Keeps one tree of queues from starving another. The root ranks trees by priority and age, so a backlog in one tree
 * would go before all later work. Therefore a slice that follows a spent one begins with turns, one job each:
 *
 * 1. for the newcomers, such as the queue of a keystroke's request. These owe nothing for the jobs of others.
 * 2. round and round, for the trees that have got no start in the slice before.
 *
 * Time is counted in slices.
 */
export class TreeTurns {
  /** From a spent slice until no tree has a job to offer. */
  isContended = false;
  #phase: 'due' | 'newcomers' | 'round' | 'over' = 'over';
  #slice = 1;
  /** The priority of the slice's latest job that has started with no turn, if one has. */
  #served: number | undefined;
  #arrivals: Offer[] = [];
  /** The most urgent last. */
  #newcomers: Offer[] = [];
  /** The trees that were passed over before slice `#roundOf`. A round may take many slices, or go round many times in one. */
  #round: Offer[] = [];
  #roundOf = 0;
  #turns = 0;
  #credit = 0;
  /** How much of the slice was used when the phase began. */
  #phaseFrom = 0;

  constructor(private readonly offers: Ranking<Entry>) {}

  /** Whether the slice is in the part that goes to turns. */
  get areOn(): boolean {
    return this.#phase === 'newcomers' || this.#phase === 'round';
  }

  /** Only while the trees are contended. A tree is a newcomer unless its offer follows a start in the same slice. */
  offered(offer: Offer): void {
    if (offer.seenIn === this.#slice) return;
    offer.seenIn = this.#slice;
    this.#arrivals.push(offer);
  }

  /** The job that a tree has offered is about to start. */
  started(offer: Offer): void {
    offer.seenIn = this.#slice;
    if (this.areOn) return;
    offer.servedIn = this.#slice;
    this.#served = offer.priority;
  }

  /** The slice is spent. This may be said more than once. */
  endSlice(used: number): void {
    this.endTurns(used);
    this.#phase = 'due';
    this.isContended = true;
  }

  /** To be called before each step of a slice that is not spent, while the trees are contended. */
  beginIfDue(used: number): void {
    if (this.#phase !== 'due') return;
    const served = this.#served;
    this.#served = undefined;
    this.#slice++;
    // A slice that has gone to turns alone, or to none of the root's line, has passed nobody over.
    if (served === undefined) {
      this.#phase = 'over';
      return;
    }
    // Not before each tree has had its turn. So none is left out, and each search is paid for by as many starts.
    if (this.#turns >= this.#round.length) this.#beginRound(served);
    this.#newcomers = this.#arrivals.splice(0).sort(inLineOrder).reverse();
    this.#credit = Math.min(this.#credit + PART, PART);
    this.#begin('newcomers', used);
  }

  /** Whether the time for the present turns is up. Only while they `areOn`. */
  isTimeUp(used: number): boolean {
    return !(used - this.#phaseFrom < (this.#phase === 'round' ? this.#credit : PART));
  }

  /** The job whose turn it is, if a tree has one to offer. Only while the turns `areOn`, and they may be off afterwards. */
  next(used: number): Job | undefined {
    if (this.#phase === 'newcomers') {
      while (this.#newcomers.length > 0 && !this.isTimeUp(used)) {
        const offer = this.#newcomers.pop() as Offer;
        if (offer.servedIn < this.#slice - 1 && isOfferedToRoot(offer)) return offer.job;
      }
      this.#begin('round', used);
    }
    const round = this.#round;
    if (this.isTimeUp(used)) this.endTurns(used);
    for (let left = this.areOn ? round.length : 0; left > 0; left--) {
      const offer = round[this.#turns++ % round.length] as Offer;
      if (offer.servedIn < this.#roundOf && isOfferedToRoot(offer)) return offer.job;
    }
    return undefined;
  }

  endTurns(used: number): void {
    const spent = this.#phase === 'round' ? used - this.#phaseFrom : 0;
    if (spent > 0) this.#credit = Math.max(this.#credit - spent, -MOST_DEBT);
    this.#phase = 'over';
  }

  /** No tree has a job to offer. */
  rest(): void {
    this.#served = undefined;
    if (!this.isContended) return;
    this.isContended = false;
    this.#phase = 'over';
    this.#arrivals = [];
    this.#newcomers = [];
    this.#round = [];
    this.#credit = 0;
  }

  #begin(phase: 'newcomers' | 'round', used: number): void {
    this.#phase = phase;
    this.#phaseFrom = used;
  }

  /**
   * The first tree in line needs no turn, unless it is more urgent than the one that was `served` last. Then its tasks
   * await something, and the other tree has taken the rest of the slice meanwhile.
   */
  #beginRound(served: number): void {
    const first = this.offers.best();
    const isPassedOver = (offer: Offer): boolean =>
      offer.priority > served || (offer.servedIn < this.#slice - 1 && offer !== first);
    this.#round = (this.offers.all() as Offer[]).filter(isPassedOver).sort(inLineOrder);
    this.#roundOf = this.#slice;
    this.#turns = 0;
  }
}

const inLineOrder = (a: Offer, b: Offer): number => (mostUrgent(a, b) ? -1 : 1);

/** A queue that has been given a target since it was noted makes its offers to that target. */
function isOfferedToRoot(offer: Offer): boolean {
  let top = offer.job?.node;
  while (top?.parent?.parent !== undefined) top = top.parent;
  return top?.offer === offer;
}
