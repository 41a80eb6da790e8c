/** An item that carries its own links, so it can be in one list at a time. */
export interface Linked<T> {
  prev: T | undefined;
  next: T | undefined;
}

/** A doubly linked list that allocates nothing, and removes any item in constant time. */
export class List<T extends Linked<T>> {
  first: T | undefined = undefined;
  last: T | undefined = undefined;

  push(item: T): void {
    item.prev = this.last;
    if (this.last !== undefined) this.last.next = item;
    else this.first = item;
    this.last = item;
  }

  insertAfter(item: T, before: T): void {
    const { next } = before;
    item.prev = before;
    item.next = next;
    before.next = item;
    if (next !== undefined) next.prev = item;
    else this.last = item;
  }

  remove(item: T): void {
    const { prev, next } = item;
    if (prev !== undefined) prev.next = next;
    else this.first = next;
    if (next !== undefined) next.prev = prev;
    else this.last = prev;
    item.prev = item.next = undefined;
  }

  /** A copy, so the list may change while the caller walks it. */
  toArray(): T[] {
    const items: T[] = [];
    for (let item = this.first; item !== undefined; item = item.next) items.push(item);
    return items;
  }
}
