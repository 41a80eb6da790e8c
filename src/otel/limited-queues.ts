import type { QueueCore } from '../queues/queue-core.js';
import { WeakCollection } from './weak-collection.js';

/**
 * The queues of one tree that have a quota, a pace or a breaker to report. A target forgets its idle children, but an idle
 * child's quota may be spent, or its breaker open. They are held weakly, since a keyed queue may be dropped at any time.
 */
export class LimitedQueues {
  readonly #queues = new WeakCollection<QueueCore>();

  constructor(private readonly top: QueueCore) {}

  /** A task has come to `queue`, and so to each queue from there up. */
  note(queue: QueueCore | undefined): void {
    for (; queue && queue !== this.top; queue = queue.target) {
      if (queue.budget || queue.breaker) this.#queues.add(queue);
    }
  }

  /** The top queue, and the others. An idle queue that has nothing to remember is given one last time. */
  *[Symbol.iterator](): Generator<QueueCore> {
    yield this.top;
    for (const queue of this.#queues) {
      const isInTree = queue.isWithin(this.top);
      if (isInTree) yield queue;
      if (!isInTree || isAtRest(queue)) this.#queues.delete(queue);
    }
  }
}

const isAtRest = ({ isIdle, breaker, budget }: QueueCore): boolean =>
  isIdle && !breaker?.isOpen && !budget?.emptiesIn();
