import type { Observable, Subscriber } from 'rxjs';
import type { Batch, Member } from './batch.js';
import type { BatchRules } from './batch-rules.js';
import { Batcher, type BatchOwner } from './batcher.js';
import { batchOf } from './halves.js';
import type { Item } from './item.js';
import { Mapping } from './mapping.js';
import type { Project } from './types.js';

/** One subscription to `batchMap`: a mapping whose items are batches. */
export class BatchMapping<T> extends Mapping<Batch<T>> implements BatchOwner<T> {
  readonly #batcher: Batcher<T>;

  constructor(
    subscriber: Subscriber<never>,
    private readonly rules: BatchRules<T>,
    project: Project<T[], unknown>,
  ) {
    super(subscriber, rules.router, (batch, _, context) => project(batch.values(), batch.index, context));
    this.#batcher = new Batcher(rules, this);
  }

  gather(source: Observable<T>): void {
    this.subscribeTo(source, (value) => {
      const member: Member<T> = { value, weight: 0, place: 0, batch: undefined, isWanted: true };
      try {
        this.#batcher.add(member);
      } catch (error) {
        // If the stream has to end, the values before this one still go through.
        this.refuse(batchOf({ index: 0, members: [member], route: this.rules.fixedRoute }), 0, error, true);
      }
    });
  }

  /** The open batch does not count, or a `pullFrom` would stop at its first value. */
  override get held(): number {
    return super.held - (this.#batcher.hasOpenBatch ? 1 : 0);
  }

  /** The halves of a batch are taken on after the input has been closed, too. */
  adopt(item: Item<Batch<T>>): boolean {
    if (this.subscriber.closed) return false;
    this.enlist(item);
    return true;
  }

  override completeInput(): void {
    this.#batcher.seal();
    super.completeInput();
  }

  override closeInput(): void {
    this.#batcher.seal();
    super.closeInput();
  }
}
