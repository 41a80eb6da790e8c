import { Ranking, type Ranked } from './ranking.js';

/** An entry of a line, as far as turns go. One with a `share` is a child's offer, and the others are the queue's own. */
interface Contender<T> extends Ranked<T> {
  readonly priority: number;
  readonly age: number;
  readonly share?: number;
  turn?: number;
}

/** How far one start puts off the next turn, at a share of 1. Most shares divide it, which keeps ties exact. */
const ROUND = 720_720;
const FEWEST_LEVELS = 256;

/** Who takes turns: a child's offer, or all of the queue's own entries as one. */
interface Party {
  readonly share?: number;
}

/** The turns at one priority. They are times on a clock that only starts move. */
class Level {
  /** The turn of the latest start. */
  #now: number | undefined;
  readonly #next = new WeakMap<Party, number>();
  /** Those that wait and have no turn on record. It is recorded before the clock moves, or it would move along. */
  readonly #newcomers = new Set<Party>();
  waiting = 0;

  /**
   * Never in the past, so being idle earns nothing. A newcomer is half a step ahead of the clock: at the clock itself,
   * an endless stream of them would stop it.
   */
  turnOf(party: Party): number {
    if (this.#now === undefined) return 0;
    return Math.max(this.#now, this.#next.get(party) ?? this.#now + stepOf(party) / 2);
  }

  join(party: Party): void {
    this.waiting++;
    if (!this.#next.has(party)) this.#newcomers.add(party);
  }

  leave(party: Party): void {
    this.waiting--;
    this.#newcomers.delete(party);
  }

  keepTurn(party: Party): void {
    this.#next.set(party, this.turnOf(party));
  }

  take(party: Party): void {
    if (this.#newcomers.size > 0) {
      for (const newcomer of this.#newcomers) this.keepTurn(newcomer);
      this.#newcomers.clear();
    }
    this.#now = this.turnOf(party);
    this.#next.set(party, this.#now + stepOf(party));
  }
}

const stepOf = ({ share = 1 }: Party): number => ROUND / share;

/** Highest priority first, then whoever's turn it is, then the oldest. A queue's own entries take turns as one. */
export class FairRanking<T extends Contender<T>> {
  readonly #offers = new Ranking<T>((a, b) => precedes(a, a.turn as number, b));
  readonly #levels = new Map<number, Level>();
  readonly #ownParty: Party = {};
  #mostLevels = FEWEST_LEVELS;

  /** `own` ranks by priority and age. */
  constructor(private readonly own: Ranking<T>) {}

  best(): T | undefined {
    const own = this.own.best();
    const offer = this.#offers.best();
    return own && (!offer || precedes(own, this.#levelOf(own).turnOf(this.#ownParty), offer)) ? own : offer;
  }

  add(entry: T): void {
    if (entry.share === undefined) return this.own.add(entry);
    const level = this.#levelOf(entry);
    level.join(entry);
    entry.turn = level.turnOf(entry);
    this.#offers.add(entry);
  }

  delete(entry: T): void {
    if (entry.share === undefined) return this.own.delete(entry);
    this.#levelOf(entry).leave(entry);
    this.#offers.delete(entry);
  }

  /** The best entry starts. */
  takeTurn(entry: T): void {
    const level = this.#levelOf(entry);
    if (this.own.best()?.priority === entry.priority) level.keepTurn(this.#ownParty);
    level.take(entry.share === undefined ? this.#ownParty : entry);
  }

  all(): T[] {
    return this.own.all().concat(this.#offers.all());
  }

  #levelOf({ priority }: T): Level {
    let level = this.#levels.get(priority);
    if (level) return level;
    if (this.#levels.size >= this.#mostLevels) this.#forgetUnusedLevels();
    this.#levels.set(priority, (level = new Level()));
    return level;
  }

  /** A program may give each task a priority of its own. */
  #forgetUnusedLevels(): void {
    for (const [priority, { waiting }] of this.#levels) if (waiting === 0) this.#levels.delete(priority);
    this.#mostLevels = Math.max(FEWEST_LEVELS, 2 * this.#levels.size);
  }
}

function precedes<T>(entry: Contender<T>, turn: number, offer: Contender<T>): boolean {
  if (entry.priority !== offer.priority) return entry.priority > offer.priority;
  return turn === offer.turn ? entry.age < offer.age : turn < (offer.turn as number);
}
