import type { ObservableInput } from 'rxjs';
import type { Queue } from '../../src/queues/queue.js';
import type { TaskContext, TaskOptions } from '../../src/queues/types.js';

/** The work for one value. It is called when the task starts, and again for each retry. */
export type Project<T, O> = (value: T, index: number, context: TaskContext) => O;

/** A queue, or a function that picks one for each value. */
export type QueueFor<T> = Queue | ((value: T, index: number) => Queue);

/** Options, or a function that makes them for each value. */
export type OptionsFor<T, Options> = Options | ((value: T, index: number) => Options | undefined);

export interface MapOptions<T, C extends ObservableInput<unknown> = never> extends TaskOptions {
  /**
   * Keeps the stream alive when one task fails, times out or is refused: what it returns takes the place of the
   * task's results, and holds no slot. A cancellation is not caught.
   */
  catchError?: ((error: unknown, value: T) => C) | undefined;
}

export interface LatestMapOptions<T, C extends ObservableInput<unknown> = never> extends MapOptions<T, C> {
  /**
   * Gives each value a key, such as the id of its document. Each key has a running value and a pending value of its
   * own. Keys are compared as in a `Map`.
   */
  by?: ((value: T) => unknown) | undefined;
  /** Combines a value that has not started with the next, which otherwise replaces it. */
  merge?: ((pending: T, next: T) => T) | undefined;
}
