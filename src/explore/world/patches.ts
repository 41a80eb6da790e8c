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

  /**
   * Makes `changes`, for which a library has its own undoing. What somebody else later puts in the place of one of
   * the `keys` stays: they may have taken away what the library would put back.
   */
  unlessReplaced(targets: readonly object[], keys: readonly string[], changes: () => void): void {
    const read = () =>
      targets.flatMap((target) => keys.map((key) => [target, key, Reflect.get(target, key)] as const));
    let replaced: ReturnType<typeof read> = [];
    this.add(() => replaced.forEach(([target, key, value]) => Reflect.set(target, key, value)));
    changes();
    const ours = read();
    this.add(() => (replaced = read().filter(([, , value], index) => value !== ours[index]?.[2])));
  }

  add(undo: Stop): void {
    this.#undo.push(undo);
  }

  undo(): void {
    while (this.#undo.length > 0) this.#undo.pop()?.();
  }
}
