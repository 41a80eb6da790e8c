import type { Task } from '../tasks/task.js';

/** The failures between two successes. */
interface Streak {
  /** Whether they have opened the breaker. */
  isOutage: boolean;
}

/** What is kept of a task that has failed. */
interface History {
  /** The streak of the task's latest failure, and whether the task has used up a retry in that streak. */
  readonly streak: Streak;
  readonly hasPaid: boolean;
  /** How many outages the task has failed in before that streak. */
  readonly outages: number;
}

/** A task that fails in outage after outage, while others succeed in between, is their cause. It has to end some time. */
const MOST_OUTAGES = 3;

/**
 * Says which failures use up no retry, for a breaker that has a `patience`.
 *
 * An outage begins before the breaker opens, and until then it looks like any failure. So a task pays one retry for all
 * its failures between two successes of any task, and gets that retry back if those failures turn out to be an outage.
 */
export class SparedRetries {
  readonly #records = new WeakMap<Task, History>();
  #streak: Streak | undefined;

  noteSuccess(): void {
    this.#streak = undefined;
  }

  noteOutage(): void {
    if (this.#streak) this.#streak.isOutage = true;
    else this.#streak = { isOutage: true };
  }

  /** Call once for each failure of `task` that could be retried. */
  spares(task: Task): boolean {
    const streak = (this.#streak ??= { isOutage: false });
    const before = this.#records.get(task);
    if (before?.streak === streak) return true;
    const outages = (before?.outages ?? 0) + Number(!!before?.streak.isOutage);
    const isOwed = !!before?.hasPaid && before.streak.isOutage;
    const isSpared = outages < MOST_OUTAGES && (streak.isOutage || isOwed);
    this.#records.set(task, { streak, hasPaid: !isSpared, outages });
    return isSpared;
  }
}
