import { List, type Linked } from '../../src/engine/list.js';
import { Order, type Ordered } from './order.js';

/** The key of an item whose results are handed on as they come. */
export const UNORDERED = {};

interface Listed<I> extends Linked<I>, Ordered<I> {
  isOpen: boolean;
  readonly isWaiting: boolean;
  close(): void;
}

interface Outlet<I> {
  handOn(item: I, value: unknown): void;
  /** The item has handed on all its results, or has been given up. */
  removed(item: I): void;
}

/** The items of one mapping that have results still to hand on, oldest first. */
export class Items<I extends Listed<I>> {
  size = 0;
  /** The results are those of `concatMap`, within each key. So no result may come after a value that has been dropped. */
  isOrdered = false;
  // Not in a Subscription, which would take linear time to remove each.
  readonly #list = new List<I>();
  readonly #order = new Order<I>(this);
  /** The earliest item that has failed. All after it have been dropped. */
  #failed: I | undefined;
  #isClosed = false;

  constructor(private readonly outlet: Outlet<I>) {}

  get oldest(): I | undefined {
    return this.#list.first;
  }

  get newest(): I | undefined {
    return this.#list.last;
  }

  /** Takes on an item, unless its results could not be handed on. The results of the items with one `key` come in order. */
  add(item: I, key: unknown): boolean {
    if (key !== UNORDERED) {
      if (this.#order.hasGap(key)) return false;
      this.#order.place(item, key);
    }
    this.#list.push(item);
    this.size++;
    return true;
  }

  /** Takes on an item that carries on the work of `before`. */
  addAfter(item: I, before: I): void {
    if (before.sequence) this.#order.placeAfter(item, before);
    this.#list.insertAfter(item, before);
    this.size++;
  }

  emit(item: I, value: unknown): void {
    if (item.sequence) this.#order.emit(item, value);
    else this.handOn(item, value);
  }

  handOn(item: I, value: unknown): void {
    if (!this.#isClosed) this.outlet.handOn(item, value);
  }

  /** The item has produced all its results. */
  finish(item: I): void {
    if (!item.sequence) return this.remove(item);
    item.isOpen = false;
    this.#order.flush(item);
  }

  /** Forgets an item, and stops it if it is still open. */
  remove(item: I): void {
    if (this.#isClosed) return;
    this.#list.remove(item);
    this.size--;
    item.close();
    this.outlet.removed(item);
  }

  /** Gives up an item that will have no more results, because of a stop. */
  drop(item: I): void {
    if (!item.sequence) return this.remove(item);
    if (this.isOrdered) this.#order.leaveGap(item);
    item.close();
    this.#order.flush(item);
  }

  /** Finishes an item that has failed, and gives up all later items with their results, whatever their key. */
  failAt(failed: I): void {
    const later = [];
    for (let item = failed; item.next && item !== this.#failed; item = item.next) later.push(item.next);
    this.#failed = failed;
    failed.isOpen = false;
    for (const item of later) {
      item.isOpen = false;
      item.held = undefined;
    }
    for (const item of later) item.close();
    for (const item of [failed, ...later]) this.#order.flush(item);
  }

  /** Gives up the items that have not started. In order, those before the `cause` go on, as they do before a failure. */
  dropWaiting(cause: I): void {
    const items = this.#list.toArray();
    for (const item of items.slice(this.isOrdered ? items.indexOf(cause) : 0))
      if (item.isWaiting) this.drop(item);
  }

  /** `dropWaiting` with no cause. In order, an item stays if the result of one that has started comes after it. */
  windDown(): void {
    const staying = new Set<unknown>();
    const dropped = [];
    for (let item = this.#list.last; item; item = item.prev) {
      if (this.isOrdered && !item.isWaiting) staying.add(item.sequence);
      if (!staying.has(item.sequence)) dropped.push(item);
    }
    for (const item of dropped.reverse()) if (item.isWaiting) this.drop(item);
  }

  /** Stops all items. The outlet hears no more. */
  close(): void {
    this.#isClosed = true;
    for (let item; (item = this.#list.first);) {
      this.#list.remove(item);
      this.size--;
      item.close();
    }
  }
}
