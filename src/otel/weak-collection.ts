/** A set that can be iterated over, and that keeps none of its members alive. */
export class WeakCollection<T extends object> {
  readonly #refs = new Set<WeakRef<T>>();
  readonly #refOf = new WeakMap<T, WeakRef<T>>();
  readonly #collected = new FinalizationRegistry<WeakRef<T>>((ref) => this.#refs.delete(ref));

  add(member: T): void {
    let ref = this.#refOf.get(member);
    if (!ref) {
      ref = new WeakRef(member);
      this.#refOf.set(member, ref);
      this.#collected.register(member, ref);
    }
    this.#refs.add(ref);
  }

  delete(member: T): void {
    const ref = this.#refOf.get(member);
    if (ref) this.#refs.delete(ref);
  }

  *[Symbol.iterator](): Generator<T> {
    for (const ref of this.#refs) {
      const member = ref.deref();
      if (member) yield member;
      else this.#refs.delete(ref);
    }
  }
}
