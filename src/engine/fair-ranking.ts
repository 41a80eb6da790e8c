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
/**
 * A newcomer goes in the round that is under way. An endless stream of them would keep that round from ending, so
 * after this many starts they go in the next.
 */
const OPEN_FOR = 64;
const FEWEST_LEVELS = 256;

/** The turns at one priority. They are times on a clock that only starts move. */
class Level {
  /** The turn of the latest start, and how many have had it. */
  #now = 0;
  #starts = 0;
  readonly #next = new WeakMap<object, number>();
  waiting = 0;

  /** Never in the past, so being idle earns nothing. */
  turnOf(party: object): number {
    return Math.max(this.#now, this.#next.get(party) ?? (this.#starts < OPEN_FOR ? 0 : this.#now + ROUND));
  }

  take(party: object, turn: number, share: number): void {
    this.#starts = turn > this.#now ? 1 : this.#starts + 1;
    this.#now = turn;
    this.#next.set(party, turn + ROUND / share);
  }
}

/** Highest priority first, then whoever's turn it is, then the oldest. A queue's own entries take turns as one. */
export class FairRanking<T extends Contender<T>> {
  readonly #offers = new Ranking<T>((a, b) => precedes(a, a.turn as number, b));
  readonly #levels = new Map<number, Level>();
  #mostLevels = FEWEST_LEVELS;

  /** `own` ranks by priority and age. */
  constructor(private readonly own: Ranking<T>) {}

  best(): T | undefined {
    const own = this.own.best();
    const offer = this.#offers.best();
    return own && (!offer || precedes(own, this.#levelOf(own).turnOf(this), offer)) ? own : offer;
  }

  add(entry: T): void {
    if (entry.share === undefined) return this.own.add(entry);
    const level = this.#levelOf(entry);
    level.waiting++;
    entry.turn = level.turnOf(entry);
    this.#offers.add(entry);
  }

  delete(entry: T): void {
    if (entry.share === undefined) return this.own.delete(entry);
    this.#levelOf(entry).waiting--;
    this.#offers.delete(entry);
  }

  /** The best entry starts. */
  takeTurn(entry: T): void {
    const level = this.#levelOf(entry);
    if (entry.share === undefined) level.take(this, level.turnOf(this), 1);
    else level.take(entry, entry.turn as number, entry.share);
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
