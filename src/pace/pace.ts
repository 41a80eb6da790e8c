import { aboveZero, aFunction, checkOptions } from '../common/check.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { checkIsFree } from '../failures/ownership.js';
import { Pacer } from './pacer.js';

export interface PaceOptions {
  /**
   * Whether an error means that the other side is overloaded. Default: any error. For a request it is asked only about
   * refusals and 503s, with an error that has the `status`.
   */
  when?(this: void, error: unknown): boolean;
  /** An attempt that takes more milliseconds than this slows the queue too, though it succeeds. */
  slowerThan?: number | undefined;
}

/**
 * Finds out how much the other side can take. It slows its queue when attempts fail, and speeds the queue up again as
 * they succeed. A failure that it slows down for uses up no retry, if the other side has let a call through in the last
 * five minutes. It belongs to one queue, and covers the queues below it.
 *
 * @example
 * const rows = new ConcurrentQueue({ concurrency: 64, pace: new Pace({ slowerThan: 500 }) });
 * await rows.run(() => insert('a row'), { retry: 3 });
 */
export class Pace {
  /** @internal How a queue knows a `Pace`, without bundling the class. */
  readonly is = 'Pace';
  readonly #options: PaceOptions;
  #home: { queue: TaskQueue; pacer: Pacer } | undefined;

  constructor(options?: PaceOptions) {
    checkOptions('Pace', options, { when: aFunction, slowerThan: aboveZero });
    this.#options = { when: options?.when, slowerThan: options?.slowerThan };
  }

  /**
   * How many tasks it lets run at once: at most its queue's `concurrency`, which is also where it begins. At 0.5, one
   * task runs for half of the time.
   */
  get limit(): number {
    return Math.min(this.#home?.pacer.limit ?? Infinity, this.#home?.queue.concurrency ?? Infinity);
  }

  /** @internal */
  checkIsFree(queue: TaskQueue): void {
    checkIsFree(queue, this.is, this.#home?.queue);
  }

  /** @internal */
  attach(queue: TaskQueue): void {
    const pacer = new Pacer(queue, this.#options);
    this.#home = { queue, pacer };
    queue.hasPace = true;
    queue.use(pacer.hooks);
  }
}
