import { budgetOf } from '../engine/budget.js';
import type { Meter } from '../engine/meter.js';
import { change } from '../tasks/change.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** A quota, as far as the events know it. */
interface Throttle {
  isInTheWay(meter: Meter | undefined): boolean;
}

const watches = /* @__PURE__ */ new WeakMap<TaskQueue, Watch>();

/** Has `queue` announce when its next task begins to wait for `quota`, and when that is over. */
export function announceThrottling(queue: TaskQueue, quota: Throttle): void {
  const watch = watches.get(queue) ?? new Watch(queue);
  watches.set(queue, watch);
  watch.quotas.push(quota);
}

/** The quota that `queue` has last announced that it waits for, unless that is over. */
export const throttleOf = (queue: TaskQueue): unknown => watches.get(queue)?.current;

class Watch {
  readonly quotas: Throttle[] = [];
  current: Throttle | undefined;
  #isDue = false;

  constructor(private readonly queue: TaskQueue) {
    const budget = budgetOf(queue);
    // Between two starts, since one change can review a queue many times, and with different results.
    budget.onReview = () => {
      if (this.#isDue || !(this.current || budget.isBlocking || queue.refused)) return;
      this.#isDue = true;
      queue.dispatcher.defer(() => this.#announce());
    };
  }

  #announce(): void {
    const { queue, current } = this;
    const budget = budgetOf(queue);
    const [job] = budget.blocked;
    const meter = job && budget.obstacleTo(job.cost);
    this.#isDue = false;
    this.current = this.quotas.find((quota) => quota.isInTheWay(meter));
    if (this.current === current) return;
    change(() => {
      if (current) queue.announce('unthrottled', current);
      if (this.current) queue.announce('throttled', this.current);
    });
  }
}
