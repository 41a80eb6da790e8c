import { noop, Observable, type ObservableInput, type ObservedValueOf, type OperatorFunction } from 'rxjs';
import { aFunction, check } from '../src/common/check.js';
import type { Branch } from './internal/branch.js';
import { Fan } from './internal/fan.js';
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
      const fan = new Fan(subscriber, router, project);
      let pending: Branch<T> | undefined;
      let active: Branch<T> | undefined;
      let onFree = noop;

      fan.onAdd = (branch) => (pending = branch);
      // The pending value is a task at once, so that barriers, `whenIdle` and `close` wait for the last edit.
      fan.onTask = (task) => (onFree = active ? task.follow() : noop);
      fan.onLeaveLine = (branch, started) => {
        if (pending === branch) pending = undefined;
        if (started) active = branch;
      };
      fan.onEnd = (branch) => {
        if (active !== branch) return;
        const ready = onFree;
        active = undefined;
        onFree = noop;
        ready();
      };

      fan.follow(source, (next, index) => {
        let value = next;
        let route;
        try {
          const merge = pending && router.optionsOf(next, index)?.merge;
          if (pending && merge) value = merge(pending.value, next);
        } catch (error) {
          return fan.fail(undefined, error);
        }
        try {
          route = router.routeOf(value, index);
        } catch {
          // `add` meets the same failure, and hands it to `catchError`. The pending value stays.
        }
        // In its place if possible, or a stream of values on a busy queue would keep going to the back of the line.
        if (route && pending?.swap(value, index, route)) return;
        const stays = route ? undefined : pending;
        if (route && pending?.isOpen) fan.remove(pending);
        fan.add(value, index, route);
        pending ??= stays;
      });
    });
}
