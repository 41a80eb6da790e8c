import type { Meter } from '../engine/meter.js';
import { budgetOf } from '../tasks/budget-of.js';
import { change } from '../tasks/change.js';
import { beginCondition, endCondition } from '../tasks/conditions.js';
import type { TaskQueue } from '../tasks/task-queue.js';

/** What keeps count of one quota or of several. */
export interface Throttle {
  /** The public quota that the queue waits for, given that it waits for `meter` in this process. */
  quotaInTheWay(meter: Meter | undefined): object | undefined;
}

const watches = /* @__PURE__ */ new WeakMap<TaskQueue, Watch>();

/** Has `queue` announce when its next task begins to wait for a quota of `throttle`, and when that is over. */
export function announceThrottling(queue: TaskQueue, throttle: Throttle): void {
  const watch = watches.get(queue) ?? new Watch(queue);
  watches.set(queue, watch);
  watch.throttles.add(throttle);
}

class Watch {
  readonly throttles = new Set<Throttle>();
  #current: object | undefined;
  #isDue = false;

  constructor(private readonly queue: TaskQueue) {
    const budget = budgetOf(queue);
    // Between two starts, since one change can review a queue many times, and with different results.
    budget.reviewers.push(() => {
      if (this.#isDue || !(this.#current || budget.isBlocking || queue.refused)) return;
      this.#isDue = true;
      queue.dispatcher.defer(() => this.#announce());
    });
  }

  #announce(): void {
    const { queue } = this;
    const budget = budgetOf(queue);
    const [job] = budget.blocked;
    const meter = job && budget.obstacleTo(job.cost);
    const before = this.#current;
    const quota = [...this.throttles].map((throttle) => throttle.quotaInTheWay(meter)).find(Boolean);
    this.#isDue = false;
    this.#current = quota;
    if (quota === before) return;
    change(() => {
      endCondition(queue, 'throttled', 'unthrottled', { quota: before });
      if (quota) beginCondition(queue, 'throttled', { quota });
    });
  }
}
