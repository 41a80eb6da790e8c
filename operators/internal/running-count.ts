import { runsOnce, SlotCount } from '../../src/queues/for-operators.js';
import type { Item } from './item.js';
import type { Stage } from './stage.js';

/** Counts the running tasks of a stage. A task that waits to retry is not running, and one that items share counts once. */
export class RunningCount {
  /** Items that are taken to run from their start to their end. That is far cheaper than hooks on each task. */
  #plain = 0;
  #others: SlotCount | undefined;

  constructor(private readonly stage: Stage) {}

  get size(): number {
    return this.#plain + (this.#others?.size ?? 0);
  }

  /** To be called whenever an item has made progress. */
  update<T>(item: Item<T>): void {
    const { progress, submission } = item;
    if (progress === 'ended' && item.isCounted) {
      item.isCounted = false;
      this.#plain--;
    }
    if (progress !== 'started' || !item.isOpen || !submission) return;
    const { readers } = this.stage;
    // Only a reader needs the count to be exact.
    if (readers && !runsOnce(submission)) {
      (this.#others ??= new SlotCount(() => readers.stageChanged())).include(submission);
    } else {
      item.isCounted = true;
      this.#plain++;
    }
  }
}
