import type { Job } from '../../engine/job.js';
import { latestAge } from '../../engine/node.js';
import { Frames } from '../../platform/periods/frames.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { PeriodRule } from './period-rule.js';

/** Starts tasks in animation frames. A task that comes during a frame waits for the next, so a loop takes one step a frame. */
export class FrameRule extends PeriodRule {
  readonly title = 'an animation frame';
  /** The age of the youngest task that was ready when the latest frame began. */
  #youngestDue = 0;
  readonly #sequels = new WeakSet<Job>();

  constructor(queue: TaskQueue) {
    super(queue, new Frames(queue.clock));
  }

  addSequel(job: Job): void {
    this.#sequels.add(job);
  }

  protected prepare(): void {
    this.#youngestDue = latestAge();
  }

  /** If the line has no job to offer, the question is about one in a lane, which does not wait its turn. */
  protected isNextDue(): boolean {
    const job = this.queue.line.choose(0)?.job;
    return !job || job.age <= this.#youngestDue || this.#sequels.has(job);
  }
}
