import type { Stop } from '../../../src/engine/clock.js';
import { captureContext } from '../../../src/platform/async-context.js';
import {
  BarrierWatch,
  canEverStart,
  isClosed,
  refusesNewcomers,
  reprice,
  type Submission,
} from '../../../src/queues/for-operators.js';
import { currentScope, inScope } from '../../../src/tasks/scope.js';
import { Batch, type Member } from './batch.js';
import { BatchItem } from './batch-item.js';
import type { BatchRules } from './batch-rules.js';
import type { Item, ItemOwner } from '../item.js';
import { Lingering } from './lingering.js';

export interface BatchOwner<T> extends ItemOwner<Batch<T>> {
  /** Whether somebody waits for the batches to end, and holds back the values that could fill them. */
  readonly isDraining: boolean;
  /** Takes on an item that is about to be submitted, unless no more are wanted. A half of a batch goes right after `before`. */
  adopt(item: Item<Batch<T>>, before?: Item<Batch<T>>): boolean;
}

/** Gathers values into batches. A batch is a task from its first value on, and goes on filling until that task starts. */
export class Batcher<T> {
  /** For each key, the batch that takes the next value, if that fits. The oldest comes first. */
  readonly open = new Map<unknown, Batch<T>>();
  /** A batch has the values of many callers, so it must not run with the tenant or the transaction of any. */
  readonly #context = captureContext();
  readonly #barriers: BarrierWatch;
  readonly #lingering: Lingering;
  #batches = 0;

  constructor(
    readonly rules: BatchRules<T>,
    private readonly owner: BatchOwner<T>,
  ) {
    const barriers = (this.#barriers = new BarrierWatch(rules.queue.core, rules.fixedRoute.plan));
    this.#lingering = new Lingering(rules.queue.core, () => barriers.isPlacingOwn);
  }

  /** @throws what `weigh` or `cost` throws for this value. The value is in no batch then, and all else is as it was. */
  add(member: Member<T>, key: unknown): void {
    member.weight = this.rules.weightOf(member.value);
    const open = this.open.get(key);
    if (!open || !this.#addTo(open, member)) this.#begin(member, key);
  }

  /** Whether one more caller may wait for a value that is in a batch already. */
  canJoin({ isWanted, batch }: Member<T>): boolean {
    return isWanted && !!batch && this.#takesNewcomers(batch);
  }

  /** The batch takes no more values, and lingers no longer. */
  seal(batch: Batch<T>): void {
    if (this.open.get(batch.key) === batch) this.open.delete(batch.key);
    batch.endLinger?.();
  }

  sealAll(): void {
    for (const batch of this.open.values()) this.seal(batch);
  }

  /** Nobody waits for this value any more. The last member to go cancels the batch's task. */
  withdraw(member: Member<T>): void {
    const batch = member.batch as Batch<T>;
    if (!member.isWanted) return;
    member.isWanted = false;
    if (--batch.wanted === 0) return batch.item?.close();
    if (!batch.item?.isWaiting) return;
    batch.remove(member);
    this.lowerCost(batch);
  }

  /** To be called when values have left a batch that is still to run. */
  lowerCost(batch: Batch<T>): void {
    if (!this.rules.hasCostFunction) return;
    try {
      batch.route = this.rules.routeOf(batch.values());
    } catch {
      // The batch keeps the cost that it had with those values.
    }
    this.#reprice(batch);
  }

  /** The halves take the place in line of the batch that has failed, so a serial queue stores their values before later ones. */
  carryOn(failed: Item<Batch<T>>, halves: Batch<T>[]): void {
    // All are adopted first, since a half that is refused at once may stop those after it.
    const items = halves.map((half) => new BatchItem(this.owner, this, half));
    const adopted = items.filter((item, at) => this.owner.adopt(item, items[at - 1] ?? failed));
    adopted.forEach((item, at) => {
      const { route, span } = item.value;
      const heirOf = { submission: failed.submission as Submission, offset: at * span };
      // The queue has accepted these values already.
      item.passesClose = true;
      if (item.isOpen) this.#inOwnContext(() => item.submit(route, { heirOf }));
    });
  }

  #takesNewcomers({ item }: Batch<T>): boolean {
    const submission = item?.isWaiting ? item.submission : undefined;
    return !!submission && !refusesNewcomers(submission) && this.#barriers.mayShare(submission);
  }

  #addTo(batch: Batch<T>, member: Member<T>): boolean {
    const { rules } = this;
    if (batch.weight + member.weight > rules.maxWeight || !this.#takesNewcomers(batch)) return false;
    if (rules.hasCostFunction) {
      const route = rules.routeOf([...batch.values(), member.value]);
      if (batch !== this.open.get(batch.key) || !canEverStart(route.core, route.plan)) return false;
      batch.route = route;
    }
    batch.add(member);
    if (rules.hasCostFunction) this.#reprice(batch);
    if (rules.isFull(batch)) this.seal(batch);
    return true;
  }

  #begin(member: Member<T>, key: unknown): void {
    const { rules, owner } = this;
    const route = rules.routeOf([member.value]);
    const batch = new Batch<T>(this.#batches++, key, route, [member]);
    const before = this.open.get(key);
    if (before) this.seal(before);
    const item = new BatchItem(owner, this, batch);
    if (!owner.adopt(item)) return;
    const isOpen = !rules.isFull(batch);
    if (isOpen) this.open.set(key, batch);
    const lingers = isOpen && rules.linger > 0 && !owner.isDraining && !isClosed(route.core);
    const until = lingers ? (send: () => void) => this.#linger(batch, send) : undefined;
    this.#inOwnContext(() => this.#barriers.placeOwn(() => item.submit(route, { until })));
  }

  #linger(batch: Batch<T>, send: () => void): Stop {
    const { end, forget } = this.#lingering.add(this.rules.linger, () => this.#barriers.placeOwn(send));
    batch.endLinger = end;
    return forget;
  }

  #reprice({ item, route }: Batch<T>): void {
    reprice(item?.submission, route.plan);
  }

  /** The scope stays the caller's, since a task that waits for the batch is still waiting for nested work. */
  #inOwnContext(submit: () => void): void {
    const scope = currentScope();
    this.#context.runInAsyncScope(() => inScope(scope, submit, undefined, undefined), undefined, undefined);
  }
}
