import type { Stop } from '../engine/clock.js';
import { afterChange } from '../tasks/change.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/**
 * Lets the tasks under an open breaker take turns at probing, so that one bad task cannot keep the breaker open,
 * however old or urgent it is. A failed task is not ready until a probe is due and the queue has no other task to start.
 */
export class Turns {
  /** How to release each task that stands back, in the order in which the tasks have failed. */
  readonly #tasks = new Map<Task, Stop>();

  /** Call `review` whenever `isProbeDue` or the queue's next task may have changed. */
  constructor(
    private readonly queue: TaskQueue,
    private readonly isProbeDue: () => boolean,
  ) {}

  /** Call this for a task that is about to be retried. */
  standBack(task: Task): void {
    const resume = task.putOffReady();
    const release = (): void => {
      this.#tasks.delete(task);
      stopHooks();
      resume();
    };
    // A hold may start the task as its probe, or move it to a lane because a `recover` waits for it.
    const stopHooks = task.use({ started: release, answered: release, moved: () => task.lane && release() });
    this.#tasks.set(task, release);
  }

  releaseAll(): void {
    for (const release of this.#tasks.values()) release();
  }

  review(): void {
    if (this.#tasks.size === 0) return;
    afterChange(() => {
      for (const release of this.#tasks.values()) {
        if (!this.isProbeDue() || this.queue.line.choose(this.queue.running)) return;
        release();
      }
    });
  }
}
