/** An item that knows where it is in its heap, or -1 when it is in none. */
export interface Indexed {
  index: number;
}

/** A binary heap that removes any item in logarithmic time. */
export class Heap<T extends Indexed> {
  readonly items: T[] = [];
  readonly #precedes: (a: T, b: T) => boolean;

  constructor(precedes: (a: T, b: T) => boolean) {
    this.#precedes = precedes;
  }

  add(item: T): void {
    this.#rise(item, this.items.length);
  }

  all(): T[] {
    return this.items;
  }

  /** Takes `item` out and, if one is given, puts `successor` in. */
  remove(item: T, successor?: T): void {
    const { items } = this;
    let hole = item.index;
    item.index = -1;
    const last = (successor ?? items.pop()) as T;
    if (last === item) return;
    // The last item nearly always belongs at the bottom, so sinking the hole all the way and then
    // letting the item rise takes half the comparisons of sinking the item.
    for (let child = 2 * hole + 1; child < items.length; child = 2 * hole + 1) {
      if (child + 1 < items.length && this.#precedes(items[child + 1] as T, items[child] as T)) child++;
      this.#place(items[child] as T, hole);
      hole = child;
    }
    this.#rise(last, hole);
  }

  #rise(item: T, hole: number): void {
    const { items } = this;
    while (hole > 0) {
      const above = (hole - 1) >> 1;
      const parent = items[above] as T;
      if (!this.#precedes(item, parent)) break;
      this.#place(parent, hole);
      hole = above;
    }
    this.#place(item, hole);
  }

  #place(item: T, index: number): void {
    this.items[index] = item;
    item.index = index;
  }
}
