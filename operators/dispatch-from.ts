import { Observable, type ObservableInput, type ObservedValueOf } from 'rxjs';
import { aBoolean, aFunction, check, hasMethod, rule, wholeNumber } from '../src/common/check.js';
import { defaultClock } from '../src/platform/scheduler-clock.js';
import { bindToCaller } from '../src/tasks/current.js';
import { isAsyncIterable } from '../src/tasks/inputs.js';
import type { Branch } from './internal/branch.js';
import { Cursor } from './internal/cursor.js';
import { Fan } from './internal/fan.js';
import { OrderedFan } from './internal/ordered-fan.js';
import { Router } from './internal/router.js';
import type { MapOptions, OptionsFor, Project, QueueFor } from './internal/types.js';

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

const anIterable = /* @__PURE__ */ rule(
  'an iterable or an async iterable',
  (value) => hasMethod(value, Symbol.iterator) || isAsyncIterable(value),
);

/**
 * `dispatchMap` with backpressure. It pulls from a sync or async iterable only as slots free, one item ahead, so
 * a source of any length runs in flat memory. Teardown closes the iterator.
 *
 *     items   a, b, c, each taking -X|, on a serial queue
 *     pulls   (ab)-c
 *             -A-B-C|
 *
 * @example
 * dispatchFrom(database, readLines('users.csv'), (line) => insert(line));
 */
export function dispatchFrom<
  T,
  O extends ObservableInput<unknown>,
  C extends ObservableInput<unknown> = never,
>(
  queue: QueueFor<T>,
  iterable: Iterable<T> | AsyncIterable<T>,
  project: Project<T, O>,
  options?: OptionsFor<T, DispatchFromOptions<T, C>>,
): Observable<ObservedValueOf<O> | ObservedValueOf<C>> {
  const router = new Router<T, DispatchFromOptions<T, ObservableInput<unknown>>>(
    'dispatchFrom',
    queue,
    options,
    {
      ordered: aBoolean,
      buffer: wholeNumber(0, { orInfinity: true }),
    },
  );
  check('dispatchFrom', 'iterable', iterable, anIterable);
  check('dispatchFrom', 'project', project, aFunction);

  return new Observable((subscriber) => {
    let fan: Fan<T> | undefined;
    let room = 0;
    let isOrdered = false;
    let index = 0;
    let dispatcher = defaultClock.dispatcher;
    /** The one task that has not started, or the promise of it. */
    let ahead: Branch<T> | 'pulling' | undefined = 'pulling';

    const cursor = new Cursor(iterable, {
      item: (value) => (fan ??= createFan(value))?.add(value, index++),
      done: () => (fan ? fan.completeInput() : subscriber.complete()),
      failed: (error) => (fan ? fan.fail(undefined, error) : subscriber.error(error)),
    });
    const pull = bindToCaller(() => fan?.input.closed || cursor.read());

    function pullIfDue(): void {
      // Tasks that wait to retry have freed their slots too, so slots alone do not bound the memory.
      if (ahead || !fan || fan.size > room + (isOrdered ? 0 : dispatcher.root.running)) return;
      ahead = 'pulling';
      // Before the next start, but not from inside this one.
      dispatcher.defer(pull);
    }

    function createFan(first: T): Fan<T> | undefined {
      let settings;
      try {
        settings = router.optionsOf(first, 0);
      } catch (error) {
        subscriber.error(error);
        return undefined;
      }
      room = settings?.buffer ?? 1024;
      isOrdered = settings?.ordered ?? false;
      const created = new (isOrdered ? OrderedFan : Fan)(subscriber, router, project);
      created.input.add(() => cursor.close());
      created.onAdd = (branch) => (ahead = branch);
      created.onTask = (task) => (dispatcher = task.node.dispatcher);
      created.onLeaveLine = (branch) => {
        if (ahead === branch) ahead = undefined;
        pullIfDue();
      };
      created.onShrink = pullIfDue;
      return created;
    }

    subscriber.add(() => cursor.close());
    if (!subscriber.closed) cursor.read();
  });
}
