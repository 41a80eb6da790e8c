import type { Item } from './item.js';
import type { AnyMapOptions, Route } from './router.js';

/** One value of a batch. */
export interface Member<T> {
  readonly value: T;
  weight: number;
  /** Counts the values in the order in which they came. */
  place: number;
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
  /** The item whose task will run the batch. While the batch waits, a split can move it to another item. */
  item: Item<Batch<T>> | undefined = undefined;

  /** The halves of a batch keep its `index`. */
  constructor(
    readonly index: number,
    public route: BatchRoute<T>,
  ) {}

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
