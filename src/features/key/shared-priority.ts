import { PriorityCounts } from '../../engine/priority-counts.js';
import type { Task } from '../../tasks/task.js';

/** How urgent one caller is: as its `priority`, or else as its queue, but no less than its `lift`. */
export interface Urgency {
  priority: number | undefined;
  lift: number | undefined;
}

/** Keeps a shared task at the highest priority of the callers that the task has now. */
export class SharedPriority {
  readonly #stated = new PriorityCounts();
  /** The callers that go by the queue's priority, which a new target can change. */
  #unstated = 0;

  constructor(
    private readonly task: Task,
    callers: Iterable<Urgency>,
  ) {
    for (const caller of callers) this.#add(caller);
  }

  /** A caller has come, has changed or has left. */
  replace(before: Urgency | undefined, now: Urgency | undefined): void {
    if (before) this.#delete(before);
    if (now) this.#add(now);
    const highest = this.#stated.highest();
    if (this.#unstated === 0) this.task.setPriority(highest);
    else this.task.setPriority(undefined, highest > -Infinity ? highest : undefined);
  }

  #add({ priority, lift }: Urgency): void {
    if (priority === undefined) this.#unstated++;
    else this.#stated.add(priority);
    if (lift !== undefined) this.#stated.add(lift);
  }

  #delete({ priority, lift }: Urgency): void {
    if (priority === undefined) this.#unstated--;
    else this.#stated.delete(priority);
    if (lift !== undefined) this.#stated.delete(lift);
  }
}
