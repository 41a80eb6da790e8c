import { runsOnce, SlotCount, type Submission } from '../../../src/queues/for-operators.js';

/** An item, as far as its count goes. */
export interface Counted {
  readonly progress: string;
  readonly isOpen: boolean;
  readonly submission: Submission | undefined;
  isCounted: boolean;
}

/** Counts the running tasks of a stage. A task that waits to retry is not running, and one that items share counts once. */
export class RunningCount {
  /** Items that are taken to run from their start to their end. That is far cheaper than hooks on each task. */
  #plain = 0;
  #others: SlotCount | undefined;

  /** `onChange` is told of the attempts after an item's first, in the middle of a change. */
  constructor(private readonly onChange: () => void) {}

  get size(): number {
    return this.#plain + (this.#others?.size ?? 0);
  }

  /** To be called whenever an item has made progress. Only a reader needs the count to be exact. */
  update(item: Counted, isExact: boolean): void {
    const { progress, submission } = item;
    if (progress === 'ended' && item.isCounted) {
      item.isCounted = false;
      this.#plain--;
    }
    if (progress !== 'started' || !item.isOpen || !submission) return;
    if (isExact && !runsOnce(submission)) {
      (this.#others ??= new SlotCount(this.onChange)).include(submission);
    } else {
      item.isCounted = true;
      this.#plain++;
    }
  }
}
