import { captureContext, withStoresOf, type AsyncContext } from '../../src/platform/async-context.js';

/** The values that wait for their item's turn, and the async context in which the first of them came. */
export interface Held {
  readonly values: unknown[];
  readonly context: AsyncContext;
}

/** An item, as far as the order of its results goes. */
export interface Ordered<I> {
  readonly isOpen: boolean;
  /** What the item has produced ahead of its turn. */
  held: Held | undefined;
  sequence: Sequence<I> | undefined;
  nextInOrder: I | undefined;
}

/** The items of one key, oldest first. */
export class Sequence<I> {
  first: I | undefined = undefined;
  last: I | undefined = undefined;
  /** The items that a stop has dropped. Later tasks may finish, but the results must not skip a value. */
  gaps: Set<I> | undefined = undefined;
  isPastGap = false;
  isFlushing = false;

  constructor(readonly key: unknown) {}
}

interface Outlet<I> {
  handOn(item: I, value: unknown): void;
  /** The item has had its turn. */
  remove(item: I): void;
}

/** Hands on the results of each key's items as `concatMap` would. A key's oldest item streams, and the others are held until their turn. */
export class Order<I extends Ordered<I>> {
  readonly #keyless = new Sequence<I>(undefined);
  readonly #byKey = new Map<unknown, Sequence<I>>();

  constructor(private readonly outlet: Outlet<I>) {}

  /** Whether a new item of `key` would come after a gap, and so could hand nothing on. */
  hasGap(key: unknown): boolean {
    return this.#find(key)?.gaps !== undefined;
  }

  place(item: I, key: unknown): void {
    let sequence = this.#find(key);
    if (!sequence) this.#byKey.set(key, (sequence = new Sequence(key)));
    if (sequence.last) return this.placeAfter(item, sequence.last);
    item.sequence = sequence;
    sequence.first = sequence.last = item;
  }

  placeAfter(item: I, before: I): void {
    const sequence = before.sequence as Sequence<I>;
    item.sequence = sequence;
    item.nextInOrder = before.nextInOrder;
    before.nextInOrder = item;
    if (sequence.last === before) sequence.last = item;
  }

  emit(item: I, value: unknown): void {
    const sequence = item.sequence as Sequence<I>;
    if (item.held) item.held.values.push(value);
    else if (item !== sequence.first) item.held = { values: [value], context: captureContext() };
    else if (!sequence.isPastGap) this.outlet.handOn(item, value);
  }

  /** No result that comes after this item will be handed on. */
  leaveGap(item: I): void {
    const sequence = item.sequence as Sequence<I>;
    (sequence.gaps ??= new Set()).add(item);
  }

  /** To be called when an item has closed. */
  flush({ sequence }: I): void {
    if (!sequence || sequence.isFlushing) return;
    sequence.isFlushing = true;
    for (let head; (head = sequence.first);) {
      if (head.held && !sequence.isPastGap) this.#handOnHeld(head, head.held);
      head.held = undefined;
      if (head.isOpen) break;
      if (sequence.gaps?.delete(head)) sequence.isPastGap = true;
      sequence.first = head.nextInOrder;
      if (!sequence.first) sequence.last = undefined;
      head.sequence = head.nextInOrder = undefined;
      this.outlet.remove(head);
    }
    sequence.isFlushing = false;
    if (sequence !== this.#keyless && !sequence.first && !sequence.gaps) this.#byKey.delete(sequence.key);
  }

  #find(key: unknown): Sequence<I> | undefined {
    return key === undefined ? this.#keyless : this.#byKey.get(key);
  }

  /** Not in the context of the earlier task that has just ended, which may be another request's. */
  #handOnHeld(item: I, { values, context }: Held): void {
    withStoresOf(context, () => {
      for (const value of values) this.outlet.handOn(item, value);
    });
  }
}
