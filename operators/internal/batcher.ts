import type { Stop } from '../../src/engine/clock.js';
import { canEverStart, refusesNewcomers, reprice } from '../../src/queues/for-operators.js';
import { Batch, type Member } from './batch.js';
import { BatchItem } from './batch-item.js';
import type { BatchRules } from './batch-rules.js';
import { batchOf, halvesOf, isTooDear } from './halves.js';
import type { Item, ItemOwner } from './item.js';

export interface BatchOwner<T> extends ItemOwner<Batch<T>> {
  /** Takes on an item that is about to be submitted, unless no more are wanted. */
  adopt(item: Item<Batch<T>>): boolean;
}

/** Gathers values into batches. A batch is a task from its first value on, and goes on filling until that task starts. */
export class Batcher<T> {
  /** The items whose task has not started, oldest first. */
  readonly #waiting = new Set<BatchItem<T>>();
  /** The batch that takes the next value, if that fits. */
  #open: Batch<T> | undefined;
  /** Makes the open batch ready, while it lingers. */
  #endLinger: Stop | undefined;
  #values = 0;
  #batches = 0;

  constructor(
    private readonly rules: BatchRules<T>,
    private readonly owner: BatchOwner<T>,
  ) {}

  get hasOpenBatch(): boolean {
    return this.#open !== undefined;
  }

  /** @throws what `weigh` or `cost` throws for this value. The value is in no batch then, and all else is as it was. */
  add(member: Member<T>): void {
    member.weight = this.rules.weightOf(member.value);
    member.place = this.#values++;
    if (!this.#addToOpen(member)) this.#begin(member);
  }

  /** Whether one more caller may wait for a value that is in a batch already. */
  canJoin({ isWanted, batch }: Member<T>): boolean {
    return isWanted && !!batch?.item?.isWaiting && !refusesNewcomers(batch.item.submission);
  }

  /** The open batch takes no more values, and lingers no longer. */
  seal(): void {
    this.#open = undefined;
    this.#endLinger?.();
  }

  /** Nobody waits for this value any more. The last member to go cancels the batch's task. */
  withdraw(member: Member<T>): void {
    const batch = member.batch as Batch<T>;
    member.isWanted = false;
    if (--batch.wanted === 0) return batch.item?.close();
    if (!batch.item?.isWaiting) return;
    batch.remove(member);
    if (!this.rules.hasCostFunction) return;
    try {
      batch.route = this.rules.routeOf(batch.values());
    } catch {
      // The batch keeps the cost that it had with this value.
    }
    reprice(batch.item.submission, batch.route.plan);
  }

  leave(item: BatchItem<T>): void {
    this.#waiting.delete(item);
    if (item.value === this.#open) this.seal();
  }

  /** A batch is halved if `split` says so, or if a quota's limit has been lowered below the batch's cost. */
  divide(batch: Batch<T>, error: unknown, hasRun: boolean): boolean {
    const { rules } = this;
    const hasOutgrownQuota = error instanceof RangeError && isTooDear(batch, rules);
    if (!hasOutgrownQuota && !(hasRun && batch.members.length > 1 && rules.splitsOn(error))) return false;

    // All of the user's functions are called first, since any of them may throw.
    const halves = halvesOf(batch, rules);
    const others = [...this.#waiting].map(({ value }) =>
      isTooDear(value, rules) ? halvesOf(value, rules) : value,
    );
    batch.members = [];
    this.seal();
    this.#rearrange(
      [...halves, ...others.flat()].map((each) => (each instanceof Batch ? each : batchOf(each))),
    );
    return true;
  }

  #addToOpen(member: Member<T>): boolean {
    const { rules } = this;
    const batch = this.#open;
    if (!batch || batch.weight + member.weight > rules.maxWeight) return false;
    const submission = batch.item?.submission;
    if (refusesNewcomers(submission)) return false;
    if (rules.hasCostFunction) {
      const route = rules.routeOf([...batch.values(), member.value]);
      if (batch !== this.#open || !canEverStart(route.core, route.plan)) return false;
      batch.route = route;
    }
    batch.add(member);
    if (rules.hasCostFunction) reprice(submission, batch.route.plan);
    if (batch === this.#open && rules.isFull(batch)) this.seal();
    return true;
  }

  #begin(member: Member<T>): void {
    const route = this.rules.routeOf([member.value]);
    const batch = new Batch<T>(this.#batches++, route);
    batch.add(member);
    this.seal();
    if (!this.rules.isFull(batch)) this.#open = batch;
    this.#submit(batch, false);
  }

  /**
   * Puts `batches` in the order of their values into the tasks that wait, and makes new tasks for the last of them. If the
   * halves of a split went to the back of the line, a serial queue would store later values before theirs.
   */
  #rearrange(batches: Batch<T>[]): void {
    const items = [...this.#waiting];
    batches.sort((a, b) => (a.members[0] as Member<T>).place - (b.members[0] as Member<T>).place);
    const rest = batches.splice(items.length);
    for (const batch of rest) batch.item = undefined;
    for (const [at, item] of items.entries()) {
      item.value = batches[at] as Batch<T>;
      item.value.item = item;
    }
    // Only now, since the queue's listeners hear of these steps.
    for (const { submission, value } of items) reprice(submission, value.route.plan);
    for (const batch of rest) if (batch.wanted > 0) this.#submit(batch, true);
  }

  #submit(batch: Batch<T>, isFromSplit: boolean): void {
    const item = new BatchItem(this.owner, this, batch, isFromSplit);
    if (!this.owner.adopt(item)) return this.leave(item);
    this.#waiting.add(item);
    const lingers = batch === this.#open && this.rules.linger > 0;
    item.submit(batch.route, {
      until: lingers ? (done) => this.#linger(done) : undefined,
      takesOver: isFromSplit,
    });
  }

  #linger(done: () => void): Stop {
    const end = (this.#endLinger = (): void => {
      this.#endLinger = undefined;
      stopTimer();
      done();
    });
    const stopTimer = this.rules.queue.core.clock.after(this.rules.linger, end);
    return stopTimer;
  }
}
