import type { Stop } from '../engine/clock.js';
import { afterChange } from '../tasks/change.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { Delays } from './delays.js';

/** So that the timer which keeps the process alive never ends before the one that it is kept alive for. */
const MARGIN = 1000;

/**
 * The delays that the other side has ordered. They outlast the tasks that brought them, and may be hours long, so
 * they keep the process alive only while a task waits.
 */
export class BindingDelays extends Delays {
  #longest = 0;
  #stopKeepingAlive: Stop | undefined;
  #stopHooks: Stop | undefined;

  constructor(
    private readonly queue: TaskQueue,
    onChange: () => void,
  ) {
    super(
      queue.clock,
      () => {
        this.#review();
        onChange();
      },
      false,
    );
  }

  override addTime(ms: number): void {
    super.addTime(ms);
    this.#longest = Math.max(this.#longest, ms);
    const review = (): void => afterChange(() => this.#review());
    this.#stopHooks ??= this.queue.use({ accepted: review, released: review, moved: review, ended: review });
    this.#letGo();
    this.#review();
  }

  override stop(): void {
    super.stop();
    this.#stopHooks?.();
    this.#stopHooks = undefined;
    this.#letGo();
  }

  #review(): void {
    const { waiting, clock } = this.queue;
    if (waiting === 0 || this.areOver) this.#letGo();
    else this.#stopKeepingAlive ??= clock.after(this.#longest + MARGIN, () => this.#letGo());
  }

  #letGo(): void {
    this.#stopKeepingAlive?.();
    this.#stopKeepingAlive = undefined;
  }
}
