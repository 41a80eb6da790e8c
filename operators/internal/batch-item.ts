import type { Cancellation } from '../../src/tasks/caller.js';
import type { Batch } from './batch.js';
import { Item, type ItemOwner } from './item.js';

/** What a batch's item tells the `Batcher` that made it. */
interface Maker<T> {
  /** The item's task has started or has been dropped, so the batch can change no more. */
  leave(item: BatchItem<T>): void;
  /** Says whether the values of a batch that has failed go on in other tasks. It throws what the user's functions throw. */
  divide(batch: Batch<T>, error: unknown, hasRun: boolean): boolean;
}

const DIVIDED: Cancellation = { reason: undefined, quiet: true };

/** The task of a batch. */
export class BatchItem<T> extends Item<Batch<T>> {
  /** `passesClose` is for values that the queue has accepted already, in a batch that was split. */
  constructor(
    owner: ItemOwner<Batch<T>>,
    private readonly maker: Maker<T>,
    batch: Batch<T>,
    readonly passesClose: boolean,
  ) {
    super(owner, batch, batch.index, batch.route.options);
    batch.item = this;
  }

  override started(): void {
    this.maker.leave(this);
    super.started();
  }

  override cancelled(cancellation: Cancellation): void {
    this.maker.leave(this);
    super.cancelled(cancellation);
  }

  override failed(error: unknown): void {
    this.maker.leave(this);
    try {
      if (this.isOpen && this.maker.divide(this.value, error, this.progress === 'started'))
        return super.cancelled(DIVIDED);
    } catch (thrown) {
      error = thrown;
    }
    super.failed(error);
  }
}
