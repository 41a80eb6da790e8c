import type { Stop } from '../../../src/engine/clock.js';
import type { Item } from '../item.js';
import type { AnyMapOptions, Route } from '../router.js';

/** One value of a batch. */
export interface Member<T> {
  readonly value: T;
  weight: number;
  batch: Batch<T> | undefined;
  /** False once nobody waits for the value's result. */
  isWanted: boolean;
}

export type BatchRoute<T> = Route<AnyMapOptions<Batch<T>>>;

/** Values that go to the user's function together. */
export class Batch<T> {
  members: Member<T>[] = [];
  weight = 0;
  /** How many members are wanted. */
  wanted = 0;
  /** The item whose task runs the batch. */
  item: Item<Batch<T>> | undefined = undefined;
  /** Makes the batch ready, while it lingers. */
  endLinger: Stop | undefined = undefined;
  /** How much of a place in line the batch has. The halves of a split share the place of the whole. */
  span = 1;
  /** The error that only some keys of a `batched` have failed with. Halving the batch would not help those. */
  errorOfKeys: unknown = undefined;

  /** `key` is what the option `by` gives for each of the values. The halves of a batch keep its `index`. */
  constructor(
    readonly index: number,
    readonly key: unknown,
    public route: BatchRoute<T>,
    members: readonly Member<T>[],
  ) {
    for (const member of members) this.add(member);
  }

  /** A new array each time, so the user's function may change it. */
  values(): T[] {
    return this.members.map(({ value }) => value);
  }

  add(member: Member<T>): void {
    member.batch = this;
    this.members.push(member);
    this.weight += member.weight;
    this.wanted++;
  }

  remove(member: Member<T>): void {
    this.members.splice(this.members.indexOf(member), 1);
    this.weight -= member.weight;
  }
}
