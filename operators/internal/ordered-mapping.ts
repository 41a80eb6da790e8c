import { guarded } from '../../src/platform/report.js';
import type { Item } from './item.js';
import { Mapping } from './mapping.js';

/** A mapping that hands on what `concatMap` would. The oldest item streams; the others are held until their turn. */
export class OrderedMapping<T> extends Mapping<T> {
  /** The earliest failure. It is the last thing to hand on, after all the items that are left. */
  #failure: { error: unknown } | undefined;
  #flushing = false;

  override emit(item: Item<T>, value: unknown): void {
    if (item === this.items.first && !item.held) super.emit(item, value);
    else if (item.held) item.held.push(value);
    else item.held = [value];
  }

  override finish(item: Item<T>): void {
    item.isOpen = false;
    this.#flush();
  }

  /** With no item, the failure comes after all that there are. */
  override fail(item: Item<T> | undefined, error: unknown): void {
    if (item ? !item.isOpen : this.#failure) return;
    this.#failure = { error };
    guarded(() => this.input.unsubscribe());
    if (item) {
      item.isOpen = false;
      this.closeAfter(item);
    }
    this.#flush();
  }

  protected override complete(): void {
    if (!this.#failure) super.complete();
  }

  #flush(): void {
    if (this.#flushing) return;
    this.#flushing = true;
    for (let head; (head = this.items.first);) {
      for (const value of head.held ?? []) super.emit(head, value);
      head.held = undefined;
      if (head.isOpen) break;
      if (head === this.items.first) this.remove(head);
    }
    this.#flushing = false;
    if (this.#failure && !this.items.first) super.fail(undefined, this.#failure.error);
  }
}
