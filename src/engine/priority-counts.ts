import { lowestRank, Rank, Ranking } from './ranking.js';

/** A bag of priorities that knows its highest. It allocates nothing while they are all the same. */
export class PriorityCounts {
  #usual = 0;
  #usualCount = 0;
  #others: { counts: Map<number, Rank<number>>; ranking: Ranking<Rank<number>> } | undefined;

  highest(): number {
    const other = this.#others?.ranking.best();
    return Math.max(this.#usualCount > 0 ? this.#usual : -Infinity, other ? -other.rank : -Infinity);
  }

  add(priority: number): void {
    if (this.#usualCount === 0 && !this.#others?.counts.size) this.#usual = priority;
    this.#change(priority, 1);
  }

  delete(priority: number): void {
    this.#change(priority, -1);
  }

  #change(priority: number, by: number): void {
    if (priority === this.#usual) {
      this.#usualCount += by;
      return;
    }
    const { counts, ranking } = (this.#others ??= {
      counts: new Map<number, Rank<number>>(),
      ranking: new Ranking(lowestRank),
    });
    let count = counts.get(priority);
    if (!count) {
      counts.set(priority, (count = new Rank(-priority, 0)));
      ranking.add(count);
    }
    count.value += by;
    if (count.value === 0) {
      counts.delete(priority);
      ranking.delete(count);
    }
  }
}
