import { Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { aFunction, check } from '../src/common/check.js';
import { Mapping } from './internal/mapping.js';
import { derived } from './internal/groups.js';
import { Router } from './internal/router.js';
import type { OptionsFor, OrderedMapOptions, Project, QueueFor } from './internal/types.js';

/**
 * Runs tasks as `dispatchMap` does, and emits the values and the error that `concatMap` would, in its order.
 * A failure cancels the later tasks at once, and is emitted after the results of the earlier ones.
 * With the option `by`, the results are in order within each key.
 *
 *     source  abc|
 *     a takes ----A|, b -B| and c -C|, all at once
 *             ----A(BC|)
 *
 * @example
 * pageNumbers$.pipe(orderedMap(api, (page) => fetchPage(page)));
 */
export function orderedMap<T, O extends ObservableInput<unknown>, C extends ObservableInput<unknown> = never>(
  queue: QueueFor<T>,
  project: Project<T, O>,
  options?: OptionsFor<T, OrderedMapOptions<T, C>>,
): OperatorFunction<T, ObservedValueOf<O> | ObservedValueOf<C>> {
  const router = new Router<T>('orderedMap', queue, options, { by: aFunction });
  check('orderedMap', 'project', project, aFunction);
  return (source) =>
    derived(
      source,
      new Observable((subscriber) => new Mapping(subscriber, router, project, true).follow(source)),
    );
}
