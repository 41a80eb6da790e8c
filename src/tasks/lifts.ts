import type { Stop } from '../engine/clock.js';
import { PriorityCounts } from '../engine/priority-counts.js';
import { afterChange } from './change.js';
import type { Task } from './task.js';

/** The priorities of the tasks that wait for one dependency, which is to be as urgent as the most urgent of them. */
export class Lifts {
  readonly #priorities = new PriorityCounts();

  /** `apply` gives the dependency's task the `highest`. */
  constructor(private readonly apply: () => void) {}

  get highest(): number | undefined {
    const highest = this.#priorities.highest();
    return highest > -Infinity ? highest : undefined;
  }

  /** Counts the priority of `dependent`, as that changes, until the returned function is called. */
  follow(dependent: Task): Stop {
    let counted: number | undefined;
    const count = (priority: number | undefined): void => {
      const before = this.highest;
      if (counted !== undefined) this.#priorities.delete(counted);
      if (priority !== undefined) this.#priorities.add(priority);
      counted = priority;
      // Effects run one after another, so a lift passes down a long chain on a flat stack.
      if (this.highest !== before) afterChange(this.apply);
    };
    const stop = dependent.use({ moved: () => count(dependent.currentPriority) });
    count(dependent.currentPriority);
    return () => {
      stop();
      count(undefined);
    };
  }
}
