import type { Stop } from '../engine/clock.js';
import { afterChange } from '../tasks/change.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/** Somewhat more than a minute, which is the longest window that is common. With no success for this long, the other side is down. */
export const LONGEST_SILENCE = 75_000;

/**
 * Lets failed tasks take turns. A retry keeps its age, so the oldest task would otherwise make every attempt of a
 * queue that starts one task at a time: that task would use up its retries, and the others would never be tried.
 *
 * A task that stands back is not ready until `release` lets it go, or until the queue has no other task to start. So on a
 * serial queue, where nothing passes a failed task, the failed task goes next all the same.
 */
export class Turns {
  /** The tasks that stand back: how to release each, and the earliest and the latest time for that. */
  readonly #tasks = new Map<
    Task,
    { readonly release: Stop; readonly from: number; readonly until: number }
  >();
  /** Those whose least time is over, in the order in which they are to go. */
  readonly #next = new Set<Task>();
  #stopHooks: Stop | undefined;
  #isReviewDue = false;

  /** `mayRelease` says whether a task is wanted now. Call `review` when that becomes true. */
  constructor(
    private readonly queue: TaskQueue,
    private readonly mayRelease: () => boolean,
  ) {}

  /** How much longer `task` stands back, unless `release` lets it go. Undefined if it does not stand back. */
  timeLeft(task: Task): number | undefined {
    const times = this.#tasks.get(task);
    const time = this.queue.line.choose(this.queue.running) ? times?.until : times?.from;
    return time === undefined ? undefined : Math.max(0, time - this.queue.clock.now());
  }

  /** Call this for a task that is about to be retried. It stands back for `least` to `most` ms, or until `release`. */
  standBack(task: Task, least = 0, most = LONGEST_SILENCE): void {
    const { clock } = this.queue;
    const resume = task.putOffReady();
    const mayGo = (): void => {
      this.#next.add(task);
      this.review();
    };
    const stopLeast = least > 0 ? clock.after(least, mayGo) : undefined;
    // A task in a lane does not wait its turn, and the tasks in the line may be waiting for it.
    const stopMost = clock.after(task.lane ? Math.min(least, most) : most, () => this.#release(task));
    const leave = (): void => this.#release(task);
    // A hold may start the task as its probe, or move it to a lane because a `recover` waits for it.
    const stopHooks = task.use({ started: leave, answered: leave, moved: () => task.lane && leave() });
    const release = (): void => {
      stopLeast?.();
      stopMost();
      stopHooks();
      resume();
    };
    this.#tasks.set(task, { release, from: clock.now() + Math.min(least, most), until: clock.now() + most });
    const review = (): void => this.review();
    this.#stopHooks ??= this.queue.use({ started: review, released: review, ended: review, changed: review });
    if (!stopLeast) mayGo();
  }

  /** Lets all tasks go that stand back, or those that are `chosen`. */
  release(chosen: (task: Task) => boolean = () => true): void {
    for (const task of this.#tasks.keys()) if (chosen(task)) this.#release(task);
  }

  review(): void {
    if (this.#isReviewDue || this.#next.size === 0) return;
    this.#isReviewDue = true;
    afterChange(() => {
      this.#isReviewDue = false;
      for (const task of this.#next) {
        if (!this.mayRelease() || this.queue.line.choose(this.queue.running)) return;
        this.#release(task);
      }
    });
  }

  #release(task: Task): void {
    const release = this.#tasks.get(task)?.release;
    this.#tasks.delete(task);
    this.#next.delete(task);
    if (this.#tasks.size === 0) {
      this.#stopHooks?.();
      this.#stopHooks = undefined;
    }
    release?.();
  }
}
