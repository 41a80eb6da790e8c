import type { Stop } from '../../../src/engine/clock.js';
import { warn } from '../../../src/platform/report.js';
import type { TaskQueue } from '../../../src/queues/for-operators.js';
import { IF_ONLY_SLOW, isWatched, WARN_AFTER_LONG } from '../../../src/watchdog/watchdog.js';

export const RUNS_TOO_MANY =
  'has stopped reading, because 1,024 tasks of a stage run there and none has ended in 10 s. ' +
  'If they are meant to run on, set { buffer: Infinity }. Otherwise give the queue a "concurrency"';

export const MAY_FEED_OWN_TASK =
  'has waited 10 s for room in a stage there, which it feeds through a Subject. If it reads inside a task of that stage, ' +
  'neither can go on: return the pullFrom from the task, or set { buffer: Infinity }';

/** Warns once if a reader waits for long, where that may be for ever. A reader may wait for each item, so one timer serves many waits. */
export class StallWatch {
  #wait: { readonly queue: TaskQueue; readonly diagnosis: string; readonly since: number } | undefined;
  #stopTimer: Stop | undefined;
  #hasWarned = false;

  constructor(private readonly operator: string) {}

  begin(queue: TaskQueue, diagnosis: string): void {
    if (this.#hasWarned) return;
    this.#wait = { queue, diagnosis, since: queue.clock.now() };
    this.#stopTimer ??= queue.clock.after(WARN_AFTER_LONG, this.#look);
  }

  /** The reader goes on. */
  end(): void {
    this.#wait = undefined;
  }

  close(): void {
    this.#stopTimer?.();
  }

  readonly #look = (): void => {
    this.#stopTimer = undefined;
    if (!this.#wait) return;
    const { queue, diagnosis, since } = this.#wait;
    // A real timer can fire a millisecond early.
    const left = since + WARN_AFTER_LONG - queue.clock.now();
    if (left > 1 && left < WARN_AFTER_LONG) {
      this.#stopTimer = queue.clock.after(left, this.#look);
    } else if (isWatched(queue)) {
      this.#hasWarned = true;
      warn(`${queue.title}: ${this.operator} ${diagnosis}. ${IF_ONLY_SLOW}.`);
    }
  };
}
