import type { ObservableInput } from 'rxjs';
import type { Queue } from '../../src/queues/queue.js';
import type { Cost, TaskContext, TaskOptions } from '../../src/queues/types.js';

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

export interface OrderedMapOptions<T, C extends ObservableInput<unknown> = never> extends MapOptions<T, C> {
  /**
   * Gives each value a key, such as its partition, and orders the results within each key only. Tasks of one key may
   * still overlap. Keys are compared as in a `Map`.
   */
  by?: ((value: T) => unknown) | undefined;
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

/** If the options are a function of the item, `ordered` and `buffer` are those of the first item. */
export interface DispatchFromOptions<T, C extends ObservableInput<unknown> = never> extends MapOptions<T, C> {
  /** Emit as `orderedMap` does. */
  ordered?: boolean | undefined;
  /**
   * The most items that may wait to retry or, with `ordered`, be done or under way behind the oldest. Pulling
   * pauses there. Default 1,024.
   */
  buffer?: number | undefined;
}

/** How values are gathered into batches, beside the options of each batch's task. */
export interface BatchOptions<T> extends Omit<TaskOptions, 'cost' | 'key' | 'onDuplicate'> {
  /** Gives each value a key, such as its tenant. A batch has values of one key only. Keys are compared as in a `Map`. */
  by?: ((value: T) => unknown) | undefined;
  /** The most values in a batch. Default 1,000. */
  maxSize?: number | undefined;
  /** The most that the values of a batch may weigh together. A value that is heavier than this goes alone. */
  maxWeight?: number | undefined;
  /** A value's weight, from 0 up. If it throws or gives `NaN`, only that value fails. */
  weigh?: ((value: T) => number) | undefined;
  /** How long after its first value a batch that is not full waits for more, before it is ready to start. Default 0. */
  linger?: number | undefined;
  /**
   * What each attempt spends of the quotas. A function is called with the whole batch each time that the batch grows, and
   * a batch never grows past what a quota could hold.
   */
  cost?: Cost | ((values: T[]) => Cost | undefined) | undefined;
  /**
   * Whether one bad value may be the cause of this failure. If so, a batch that is out of retries is tried again as two
   * halves, and so on until the bad value fails alone.
   */
  split?(this: void, error: unknown): boolean;
}
