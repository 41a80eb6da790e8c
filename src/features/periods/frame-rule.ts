import { Frames } from '../../platform/periods/frames.js';
import { change } from '../../tasks/change.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import type { Task } from '../../tasks/task.js';
import { PeriodRule } from './period-rule.js';

/** While other tasks are due in the frame, a long run lets them in after this many milliseconds, and goes on in a sequel. */
const LONGEST_TURN = 2;

/** Starts tasks in animation frames. A task that comes during a frame waits for the next, so a loop takes one step a frame. */
export class FrameRule extends PeriodRule {
  readonly title = 'an animation frame';
  readonly #sequels = new WeakSet<Task>();
  /** The tasks that have come during this frame, each with what makes it ready. They take no place in line, or they would block the sequels. */
  readonly #latecomers = new Map<Task, () => void>();

  constructor(queue: TaskQueue) {
    super(queue, new Frames(queue.clock));
    queue.use({
      accepted: (task) => {
        // A task in a lane is one that a running task waits for.
        if (this.period && !this.#sequels.has(task) && !task.lane)
          this.#latecomers.set(task, task.putOffReady());
      },
      answered: (task) => this.#latecomers.delete(task) && queue.refresh(),
    });
  }

  addSequel(task: Task): void {
    this.#sequels.add(task);
  }

  override mustYield(): boolean {
    const { queue } = this;
    const othersAreDue = queue.waiting > this.#latecomers.size;
    return super.mustYield() || (othersAreDue && queue.clock.now() - this.since >= LONGEST_TURN);
  }

  protected override hasLatecomers(): boolean {
    return this.#latecomers.size > 0;
  }

  protected ended(): void {
    // As one change, so that no listener's new task gets in between.
    change(() => {
      for (const makeReady of this.#latecomers.values()) makeReady();
      this.#latecomers.clear();
    });
  }
}
