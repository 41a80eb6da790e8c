import type { Observable, Subscriber } from 'rxjs';
import { Batch, type Member } from './batch.js';
import type { BatchRules } from './batch-rules.js';
import { Batcher, type BatchOwner } from './batcher.js';
import type { Item } from '../item.js';
import { Mapping } from '../mapping.js';
import { fillsTooMany } from '../reading/room.js';
import type { Failure } from '../stages/closing.js';
import type { Project } from '../types.js';

/** One subscription to `batchMap`: a mapping whose items are batches. */
export class BatchMapping<T> extends Mapping<Batch<T>> implements BatchOwner<T> {
  readonly #batcher: Batcher<T>;

  constructor(
    subscriber: Subscriber<never>,
    private readonly rules: BatchRules<T>,
    project: Project<T[], unknown>,
  ) {
    const run: Project<Batch<T>, unknown> = (batch, index, context) =>
      project(batch.values(), index, context);
    super(subscriber, rules.router, run, rules.isOrdered);
    this.#batcher = new Batcher(rules, this);
    this.stage.flush = () => this.#batcher.sealAll();
  }

  gather(source: Observable<T>): void {
    this.subscribeTo(source, (value) => {
      const member: Member<T> = { value, weight: 0, batch: undefined, isWanted: true };
      let key;
      try {
        key = this.rules.keyOf(value);
        this.#batcher.add(member, key);
      } catch (error) {
        this.#refuseAlone(new Batch(0, key, this.rules.fixedRoute, [member]), error);
      }
      if (this.stage.isRead && member.batch) this.#tellReader(member.batch);
    });
  }

  /** A value has joined `batch`. A batch that still fills is no sign that the queue is full, or each would start with one value. */
  #tellReader(batch: Batch<T>): void {
    const { stage } = this;
    const counted = stage.family ?? stage;
    counted.routes.largestBatch = Math.max(counted.routes.largestBatch, batch.members.length);
    counted.routes.newest =
      this.#batcher.open.get(batch.key) === batch || !batch.item?.isOpen ? undefined : batch.item.submission;
    if (this.filling !== stage.filling) this.taskStage.count();
    if (fillsTooMany(counted)) this.#sealOldest();
  }

  #sealOldest(): void {
    const [oldest] = this.#batcher.open.values();
    if (oldest) this.#batcher.seal(oldest);
    this.taskStage.count();
  }

  #refuseAlone(alone: Batch<T>, error: unknown): void {
    // Later values must not join a batch whose result comes before this value's.
    const open = this.#batcher.open.get(alone.key);
    if (open?.item?.sequence) this.#batcher.seal(open);
    // If the stream has to end, the values before this one still go through.
    this.refuse(alone, 0, error, true);
  }

  override get filling(): number {
    return this.#batcher.open.size;
  }

  protected override valuesOf(batch: Batch<T>): unknown[] {
    return batch.values();
  }

  get isDraining(): boolean {
    return this.stage.isDraining;
  }

  adopt(item: Item<Batch<T>>, before?: Item<Batch<T>>): boolean {
    if (this.hasEnded) return false;
    const { options, core } = item.value.route;
    if (!before) return this.enlist(item, this.orderKeyOf(item.value, options, core));
    this.items.addAfter(item, before);
    return true;
  }

  override completeInput(): void {
    this.#batcher.sealAll();
    super.completeInput();
  }

  override closeInput(cause?: Failure): void {
    this.#batcher.sealAll();
    super.closeInput(cause);
  }
}
