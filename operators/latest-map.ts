import { Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { aFunction, check } from '../src/common/check.js';
import type { Item } from './internal/item.js';
import { Mapping } from './internal/mapping.js';
import { Router } from './internal/router.js';
import type { MapOptions, OptionsFor, Project, QueueFor } from './internal/types.js';

export interface LatestMapOptions<T, C extends ObservableInput<unknown> = never> extends MapOptions<T, C> {
  /** Combines a value that has not started with the next, which otherwise replaces it. */
  merge?: ((pending: T, next: T) => T) | undefined;
}

/**
 * Lets the running task finish, and of the values that have not started runs only the newest. Its tasks never
 * overlap, on any queue. `switchMap` would abort the save in flight, and `exhaustMap` would lose the last edit.
 *
 *     source  a-b-c|
 *     each takes -----X|
 *             -----A-----C|
 *
 * @example
 * edits$.pipe(latestMap(writes, (draft) => save(draft)));
 */
export function latestMap<T, O extends ObservableInput<unknown>, C extends ObservableInput<unknown> = never>(
  queue: QueueFor<T>,
  project: Project<T, O>,
  options?: OptionsFor<T, LatestMapOptions<T, C>>,
): OperatorFunction<T, ObservedValueOf<O> | ObservedValueOf<C>> {
  type Options = LatestMapOptions<T, ObservableInput<unknown>>;
  const router = new Router<T, Options>('latestMap', queue, options, { merge: aFunction });
  check('latestMap', 'project', project, aFunction);

  return (source) =>
    new Observable((subscriber) => {
      const mapping = new Mapping(subscriber, router, project);
      /** The items whose task waits or has started: one of each, but for the moment of a replacement. */
      let items: Item<T>[] = [];

      mapping.follow(source, (next, index) => {
        items = items.filter(({ progress }) => progress === 'waiting' || progress === 'started');
        const pending = items.findLast(({ progress }) => progress === 'waiting');
        let value = next;
        let route;
        try {
          const merge = pending && router.optionsOf(next, index)?.merge;
          if (pending && merge) value = merge(pending.value, next);
        } catch (error) {
          return mapping.fail(undefined, error);
        }
        try {
          route = router.routeOf(value, index);
        } catch (error) {
          // The pending value stays.
          return mapping.create(value, index, router.optionsAfter(error))?.refuse(error);
        }
        // The user's functions may have cancelled it.
        const old = pending?.progress === 'waiting' ? pending : undefined;
        // In its place if possible, or a stream of values on a busy queue would keep going to the back of the line.
        if (old?.revise(value, index, route)) return;
        const item = mapping.create(value, index, route.options);
        if (!item) return;
        const running = items.find(({ progress }) => progress === 'started');
        items.push(item);
        // It is a task at once, so that barriers, `whenIdle` and `close` wait for the last edit.
        item.submit(route, running, old);
      });
    });
}
