import { Heap, type Indexed } from './heap.js';
import { List, type Linked } from './list.js';

export interface Ranked<T> extends Linked<T>, Indexed {}

/**
 * Items in a given order. Most arrive in that order already, and those go on a list at constant cost.
 * Only an item that overtakes another pays for the heap.
 */
export class Ranking<T extends Ranked<T>> extends List<T> {
  #overtakers: Heap<T> | undefined;
  readonly #precedes: (a: T, b: T) => boolean;
  readonly #Heap: new (precedes: (a: T, b: T) => boolean) => Heap<T>;

  constructor(
    precedes: (a: T, b: T) => boolean,
    heap: new (precedes: (a: T, b: T) => boolean) => Heap<T> = Heap,
  ) {
    super();
    this.#precedes = precedes;
    this.#Heap = heap;
  }

  best(): T | undefined {
    const { first } = this;
    const top = this.#overtakers?.items[0];
    return top !== undefined && (first === undefined || this.#precedes(top, first)) ? top : first;
  }

  add(item: T): void {
    if (this.last !== undefined && this.#precedes(item, this.last))
      (this.#overtakers ??= new this.#Heap(this.#precedes)).add(item);
    else this.push(item);
  }

  delete(item: T): void {
    if (item.index < 0) this.remove(item);
    else this.#overtakers?.remove(item);
  }

  /** Every item, in no particular order. */
  all(): T[] {
    return this.toArray().concat(this.#overtakers?.all() ?? []);
  }
}

/** A value with a numeric rank, for a ranking of things that cannot carry links of their own. */
export class Rank<V> implements Ranked<Rank<V>> {
  prev: Rank<V> | undefined = undefined;
  next: Rank<V> | undefined = undefined;
  index = -1;

  constructor(
    readonly rank: number,
    public value: V,
  ) {}
}

export const lowestRank = <V>(a: Rank<V>, b: Rank<V>): boolean => a.rank < b.rank;
