/** First in, first out. An array's `shift` takes linear time, once the array is long. */
export class Fifo<T> {
  #newer: T[] = [];
  /** Reversed, so that it is emptied from its end. */
  #older: T[] = [];

  get size(): number {
    return this.#newer.length + this.#older.length;
  }

  push(value: T): void {
    this.#newer.push(value);
  }

  /** Only if there is a value. */
  shift(): T {
    if (this.#older.length === 0) {
      const emptied = this.#older;
      this.#older = this.#newer.reverse();
      this.#newer = emptied;
    }
    return this.#older.pop() as T;
  }
}
