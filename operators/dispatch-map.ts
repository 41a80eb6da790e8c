import { Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { aFunction, check } from '../src/common/check.js';
import { Mapping } from './internal/mapping.js';
import { derived } from './internal/groups.js';
import { Router } from './internal/router.js';
import type { MapOptions, OptionsFor, Project, QueueFor } from './internal/types.js';

/**
 * Runs one task for each value, and emits the results as they come: `mergeMap` under a limit that others can
 * share, and `concatMap` on a serial queue. A failure errors the stream and cancels the other tasks.
 *
 *     source  abc|
 *     a takes ----A|, b -B| and c -C|, two at a time
 *             --B-(AC)|
 *
 * @example
 * ids$.pipe(dispatchMap(api, (id, _, { signal }) => fetchUser(id, signal)));
 */
export function dispatchMap<
  T,
  O extends ObservableInput<unknown>,
  C extends ObservableInput<unknown> = never,
>(
  queue: QueueFor<T>,
  project: Project<T, O>,
  options?: OptionsFor<T, MapOptions<T, C>>,
): OperatorFunction<T, ObservedValueOf<O> | ObservedValueOf<C>> {
  const router = new Router<T>('dispatchMap', queue, options);
  check('dispatchMap', 'project', project, aFunction);
  return (source) =>
    derived(source, new Observable((subscriber) => new Mapping(subscriber, router, project).follow(source)));
}
