import type { Stop } from '../../engine/clock.js';

/** Changes to things that everyone shares, to be undone in reverse order. */
export class Patches {
  readonly #undo: Stop[] = [];

  set(target: object, key: string, value: unknown): void {
    const before = Object.getOwnPropertyDescriptor(target, key);
    const enumerable = before?.enumerable ?? false;
    Object.defineProperty(target, key, { value, enumerable, configurable: true, writable: true });
    this.add(() =>
      before ? Object.defineProperty(target, key, before) : Reflect.deleteProperty(target, key),
    );
  }

  add(undo: Stop): void {
    this.#undo.push(undo);
  }

  undo(): void {
    while (this.#undo.length > 0) this.#undo.pop()?.();
  }
}
