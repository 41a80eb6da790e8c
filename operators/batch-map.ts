import { Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { aBoolean, aFunction, check } from '../src/common/check.js';
import type { Queue } from '../src/queues/queue.js';
import { BatchMapping } from './internal/batches/batch-mapping.js';
import { BatchRules } from './internal/batches/batch-rules.js';
import { derived } from './internal/groups.js';
import type { BatchOptions, Project } from './internal/types.js';

export interface BatchMapOptions<T, C extends ObservableInput<unknown> = never> extends BatchOptions<T> {
  /** Emit as `orderedMap` does: in the order of the batches or, with `by`, in that order within each key. */
  ordered?: boolean | undefined;
  /**
   * Keeps the stream alive when a batch fails, times out or is refused: what it returns takes the place of the batch's
   * results, and holds no slot. After `split`, `values` is the one bad value. A cancellation is not caught.
   */
  catchError?: ((error: unknown, values: T[]) => C) | undefined;
}

/**
 * Runs one task for many values, and emits the results as `dispatchMap` does. A batch is a task from its first value
 * on, and goes on filling until that task starts. So an idle queue adds no wait, and a busy or throttled queue gets
 * full batches. No batch is empty, and values keep their order.
 *
 *     source  abcd-e|
 *     each batch takes ---X|, on a serial queue: A is [a], B is [b, c, d], and E is [e]
 *             ---A---B---E|
 *
 * @example
 * ids$.pipe(batchMap(api, (ids) => fetchUsers(ids), { maxSize: 100 }));
 */
export function batchMap<T, O extends ObservableInput<unknown>, C extends ObservableInput<unknown> = never>(
  queue: Queue,
  project: Project<T[], O>,
  options?: BatchMapOptions<T, C>,
): OperatorFunction<T, ObservedValueOf<O> | ObservedValueOf<C>> {
  const rules = new BatchRules<T>('batchMap', queue, options, { catchError: aFunction, ordered: aBoolean });
  check('batchMap', 'project', project, aFunction);
  return (source) =>
    derived(
      source,
      new Observable((subscriber) => new BatchMapping(subscriber, rules, project).gather(source)),
    );
}
