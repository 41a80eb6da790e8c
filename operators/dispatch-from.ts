import { Observable, type ObservableInput, type ObservedValueOf } from 'rxjs';
import { aBoolean, aFunction, check, wholeNumber } from '../src/common/check.js';
import { SlotCount } from '../src/queues/for-operators.js';
import { bindToCaller } from '../src/tasks/scope.js';
import { Cursor } from './internal/cursor.js';
import type { Item } from './internal/item.js';
import { Mapping } from './internal/mapping.js';
import { Router } from './internal/router.js';
import { anIterable } from './internal/sources.js';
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

/** Items that are refused at once pull the next from inside, and there may be no end to them. */
const MOST_REFUSALS_AT_ONCE = 32;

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
    let mapping: Mapping<T> | undefined;
    let room = 0;
    let isOrdered = false;
    const slots = new SlotCount();
    let index = 0;
    /** Items pulled since one last started. */
    let unstarted = 0;
    /** `due` is asked for and not begun, and `reading` lasts until the iterator has answered. */
    let pull: 'due' | 'reading' | undefined = 'reading';

    const cursor = new Cursor('dispatchFrom', iterable, {
      item: (value) => {
        pull = undefined;
        unstarted++;
        (mapping ??= createMapping(value))?.add(value, index++);
      },
      done: () => (mapping ? mapping.completeInput() : subscriber.complete()),
      failed: (error) => (mapping ? mapping.fail(undefined, error) : subscriber.error(error)),
    });
    const pullNow = bindToCaller(() => {
      if (pull !== 'due' || mapping?.input.closed) return;
      pull = 'reading';
      cursor.read();
    });

    function onProgress({ progress, dispatcher, submission }: Item<T>): void {
      if (progress === 'started' && submission && !isOrdered) slots.include(submission);
      // Tasks that wait to retry have freed their slots too, so slots alone do not bound the memory.
      const hasRoom = mapping && mapping.size <= room + slots.size;
      if (!pull && hasRoom && mapping?.newest?.progress !== 'waiting') {
        pull = 'due';
        // Before the next start, but not from inside this one.
        dispatcher.defer(pullNow);
      }
      if (progress === 'started') unstarted = 0;
      // A task that has ended at once was the only one, and its queue and its group are about to look empty.
      if (progress === 'ended' && unstarted <= MOST_REFUSALS_AT_ONCE) pullNow();
    }

    function createMapping(first: T): Mapping<T> | undefined {
      let settings;
      try {
        settings = router.optionsOf(first, 0);
      } catch (error) {
        subscriber.error(error);
        return undefined;
      }
      room = settings?.buffer ?? 1024;
      isOrdered = settings?.ordered ?? false;
      const created = new Mapping(subscriber, router, project, isOrdered, onProgress);
      created.input.add(() => cursor.close());
      created.gracefulStop.catchUp();
      return created;
    }

    subscriber.add(() => cursor.close());
    if (!subscriber.closed) cursor.read();
  });
}
