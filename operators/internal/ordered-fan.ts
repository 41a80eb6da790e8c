import { guarded } from '../../src/platform/report.js';
import type { Branch } from './branch.js';
import { Fan } from './fan.js';

/** A fan that hands on what `concatMap` would. The oldest branch streams; the others are held until their turn. */
export class OrderedFan<T> extends Fan<T> {
  /** The earliest failure. It is the last thing to hand on, after all the branches that are left. */
  #failure: { error: unknown } | undefined;
  #flushing = false;

  override emit(branch: Branch<T>, value: unknown): void {
    if (branch === this.branches.first && !branch.held) super.emit(branch, value);
    else if (branch.held) branch.held.push(value);
    else branch.held = [value];
  }

  override finish(branch: Branch<T>): void {
    branch.isOpen = false;
    this.#flush();
  }

  /** With no branch, the failure comes after all that there are. */
  override fail(branch: Branch<T> | undefined, error: unknown): void {
    if (branch ? !branch.isOpen : this.#failure) return;
    this.#failure = { error };
    guarded(() => this.input.unsubscribe());
    if (branch) {
      branch.isOpen = false;
      this.closeAfter(branch);
    }
    this.#flush();
  }

  protected override complete(): void {
    if (!this.#failure) super.complete();
  }

  #flush(): void {
    if (this.#flushing) return;
    this.#flushing = true;
    for (let head; (head = this.branches.first);) {
      for (const value of head.held ?? []) super.emit(head, value);
      head.held = undefined;
      if (head.isOpen) break;
      if (head === this.branches.first) this.remove(head);
    }
    this.#flushing = false;
    if (this.#failure && !this.branches.first) super.fail(undefined, this.#failure.error);
  }
}
