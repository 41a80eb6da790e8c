/** First in, first out. An array's `shift` takes linear time, once the array is long. */
export class Fifo<T> {
  size = 0;
  #newer: T[] = [];
  /** These are taken from `#next` on. */
  #older: (T | undefined)[] = [];
  #next = 0;

  push(value: T): void {
    this.#newer.push(value);
    this.size++;
  }

  /** Only if there is a value. */
  shift(): T {
    if (this.#next === this.#older.length) {
      this.#older = this.#newer;
      this.#newer = [];
      this.#next = 0;
    }
    const value = this.#older[this.#next] as T;
    this.#older[this.#next++] = undefined;
    this.size--;
    return value;
  }
}
