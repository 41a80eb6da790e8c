/** Something can go on once `needed` of its `parts` can. */
export interface Condition<T> {
  readonly parts: Iterable<T>;
  readonly needed: number;
  /** What each part counts for. Default 1. */
  readonly weights?: ReadonlyMap<T, number>;
}

interface Visit<T> {
  readonly item: T;
  readonly parts: Iterator<T>;
  readonly weights: Condition<T>['weights'];
  needed: number;
  readonly dependents: Visit<T>[];
}

/**
 * Finds out what can never go on, among things that wait for each other. It looks at each part at most once, only
 * for as long as the answer is open, and without recursion.
 */
export class Solver<T extends object> {
  /** How many parts it has looked at. */
  effort = 0;
  readonly #visits = new Map<T, Visit<T>>();

  /** `free` is what is known to be able to go on. The solver adds to it. */
  constructor(
    private readonly conditionOf: (item: T) => Condition<T>,
    private readonly free: WeakSet<T>,
  ) {}

  isStuck(item: T): boolean {
    const path: Visit<T>[] = [];
    this.#visit(item, path);
    for (let visit; (visit = path.at(-1));) {
      const next = visit.needed > 0 ? visit.parts.next() : undefined;
      if (!next || next.done) {
        path.pop();
        continue;
      }
      this.effort++;
      const part = this.#visit(next.value, path);
      // A part that is still on the path may turn out to be free, and will then say so.
      if (part && part.needed > 0) part.dependents.push(visit);
      else this.#credit(visit, next.value);
    }
    return !this.free.has(item);
  }

  /** All that `isStuck` has come across and found stuck. */
  stuck(): T[] {
    return [...this.#visits.keys()].filter((item) => !this.free.has(item));
  }

  #visit(item: T, path: Visit<T>[]): Visit<T> | undefined {
    if (this.free.has(item)) return undefined;
    const known = this.#visits.get(item);
    if (known) return known;
    const { parts, needed, weights } = this.conditionOf(item);
    if (needed <= 0) {
      this.free.add(item);
      return undefined;
    }
    const visit: Visit<T> = { item, parts: parts[Symbol.iterator](), weights, needed, dependents: [] };
    this.#visits.set(item, visit);
    path.push(visit);
    return visit;
  }

  /** One more of its parts can go on. */
  #credit(first: Visit<T>, firstPart: T): void {
    const credited: [Visit<T>, T][] = [[first, firstPart]];
    for (let next; (next = credited.pop());) {
      const [visit, part] = next;
      if (visit.needed <= 0) continue;
      visit.needed -= visit.weights?.get(part) ?? 1;
      if (visit.needed > 0) continue;
      this.free.add(visit.item);
      for (const dependent of visit.dependents) credited.push([dependent, visit.item]);
    }
  }
}
