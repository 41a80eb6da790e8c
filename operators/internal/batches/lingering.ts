import type { Stop } from '../../../src/engine/clock.js';
import { listenTo, type QueueListener, type TaskQueue } from '../../../src/queues/for-operators.js';

/** The batches that wait for more values. A `close()` sends them at once, and so does a barrier, ahead of itself. */
export class Lingering implements QueueListener {
  /** How to end each wait. */
  readonly #ends = new Set<Stop>();
  #stopListening: Stop | undefined;

  /** `isOwnBarrier` says that the barrier which is about to take its place is one of the batches. */
  constructor(
    private readonly queue: TaskQueue,
    private readonly isOwnBarrier: () => boolean,
  ) {}

  /** Calls `send` after `ms`, or when `end` is called if that is sooner. `forget` calls the wait off. */
  add(ms: number, send: () => void): { end: Stop; forget: Stop } {
    const forget = (): boolean => {
      stopTimer();
      const wasWaiting = this.#ends.delete(end);
      if (wasWaiting && this.#ends.size === 0) this.#stopListening?.();
      return wasWaiting;
    };
    const end = (): void => {
      if (forget()) send();
    };
    if (this.#ends.size === 0) this.#stopListening = listenTo(this.queue, this);
    this.#ends.add(end);
    const stopTimer = this.queue.clock.after(ms, end);
    return { end, forget };
  }

  endAll(): void {
    for (const end of this.#ends) end();
  }

  closed(): undefined {
    this.endAll();
  }

  beforeBarrier(): void {
    if (!this.isOwnBarrier()) this.endAll();
  }
}
