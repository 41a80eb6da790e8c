import { countOnlyIf, type Submission } from '../../../src/queues/for-operators.js';
import type { Cancellation } from '../../../src/tasks/caller.js';
import type { Batch } from './batch.js';
import type { BatchRules } from './batch-rules.js';
import { halvesOf, isTooDear } from './halves.js';
import { Item, type ItemOwner } from '../item.js';

/** What a batch's item knows of the `Batcher` that made it. */
interface Maker<T> {
  readonly rules: BatchRules<T>;
  /** The batch takes no more values. */
  seal(batch: Batch<T>): void;
  /** The values of a batch that has failed go on in these batches. */
  carryOn(failed: Item<Batch<T>>, halves: Batch<T>[]): void;
}

const DIVIDED: Cancellation = { reason: undefined, quiet: true };

/** The task of a batch. */
export class BatchItem<T> extends Item<Batch<T>> {
  /** What `split` has said of the latest failure. */
  #verdict: { readonly error: unknown; readonly splits: boolean } | undefined;

  constructor(
    owner: ItemOwner<Batch<T>>,
    private readonly maker: Maker<T>,
    batch: Batch<T>,
  ) {
    super(owner, batch, batch.index, batch.route.options);
    batch.item = this;
  }

  override started(): void {
    this.maker.seal(this.value);
    // One bad row fails a dozen batches in a row on its way down, which is no outage and no overload.
    if (this.maker.rules.hasSplit)
      countOnlyIf(this.submission as Submission, (error) => !this.#splitsOn(error));
    super.started();
  }

  override cancelled(cancellation: Cancellation): void {
    this.maker.seal(this.value);
    super.cancelled(cancellation);
  }

  override failed(error: unknown): void {
    this.maker.seal(this.value);
    let halves;
    try {
      if (this.isOpen && this.#mustBeHalved(error)) halves = halvesOf(this.value, this.maker.rules);
    } catch (thrown) {
      error = thrown;
    }
    if (!halves) return super.failed(error);
    this.maker.carryOn(this, halves);
    super.cancelled(DIVIDED);
  }

  /** A batch is halved if `split` says so, or if a quota's limit has been lowered below the batch's cost. */
  #mustBeHalved(error: unknown): boolean {
    if (error instanceof RangeError && isTooDear(this.value, this.maker.rules)) return true;
    return this.progress === 'started' && !this.isRefusal(error) && this.#splitsOn(error);
  }

  /** @throws what the user's `split` throws. */
  #splitsOn(error: unknown): boolean {
    const { members, errorOfKeys } = this.value;
    if (members.length < 2 || (errorOfKeys !== undefined && error === errorOfKeys)) return false;
    if (!this.#verdict || this.#verdict.error !== error)
      this.#verdict = { error, splits: this.maker.rules.splitsOn(error) };
    return this.#verdict.splits;
  }
}
