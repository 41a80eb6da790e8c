import { Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { aFunction, check } from '../src/common/check.js';
import { LatestMapping, type AnyLatestOptions } from './internal/latest-mapping.js';
import { derived } from './internal/groups.js';
import { Router } from './internal/router.js';
import type { LatestMapOptions, OptionsFor, Project, QueueFor } from './internal/types.js';

/**
 * Lets the running task finish, and of the values that have not started runs only the newest. Its tasks never
 * overlap, on any queue. `switchMap` would abort the save in flight, and `exhaustMap` would lose the last edit.
 * With the option `by`, all this holds for each key by itself. A value that comes after a barrier runs after that
 * barrier, unless the values' own tasks are barriers too.
 *
 *     source  a-b-c|
 *     each takes -----X|
 *             -----A-----C|
 *
 * @example
 * drafts$.pipe(latestMap(writes, (draft) => save(draft.text), { by: (draft) => draft.id }));
 */
export function latestMap<T, O extends ObservableInput<unknown>, C extends ObservableInput<unknown> = never>(
  queue: QueueFor<T>,
  project: Project<T, O>,
  options?: OptionsFor<T, LatestMapOptions<T, C>>,
): OperatorFunction<T, ObservedValueOf<O> | ObservedValueOf<C>> {
  const rules = { by: aFunction, merge: aFunction };
  const router = new Router<T, AnyLatestOptions<T>>('latestMap', queue, options, rules);
  check('latestMap', 'project', project, aFunction);
  return (source) =>
    derived(
      source,
      new Observable((subscriber) => new LatestMapping(subscriber, router, project).follow(source)),
    );
}
