import type { ObservableInput, Subscriber } from 'rxjs';
import { check, noPromise } from '../../src/common/check.js';
import { isThenable } from '../../src/tasks/inputs.js';
import type { Item } from './item.js';
import { UNORDERED } from './items.js';
import { Mapping } from './mapping.js';
import type { Route, Router } from './router.js';
import type { LatestMapOptions, Project } from './types.js';

export type AnyLatestOptions<T> = LatestMapOptions<T, ObservableInput<unknown>>;

const DIFFERENT_THINGS =
  'has dropped a value for a newer one with another queue or "key". If such values belong to different things, ' +
  'use the option "by", as in { by: (edit) => edit.id }. If the newest is meant to win, { by: () => 0 } says so.';

/** A mapping in which a value takes the place of the value that waits, among those for which `by` gives the same key. */
export class LatestMapping<T> extends Mapping<T> {
  /** For each key, the items whose task waits or has started: one of each, but for the moment of a replacement. */
  readonly #itemsByKey = new Map<unknown, Item<T>[]>();
  readonly #keys = new Map<Item<T>, unknown>();

  constructor(
    subscriber: Subscriber<never>,
    protected override readonly router: Router<T, AnyLatestOptions<T>>,
    project: Project<T, unknown>,
  ) {
    super(subscriber, router, project);
  }

  override add(next: T, index: number): void {
    const { router } = this;
    let options, key;
    try {
      options = router.optionsOf(next, index);
      key = router.keyOf(next, options);
    } catch (error) {
      return this.refuse(next, index, error);
    }
    const pending = this.#find(key, 'waiting');
    const merge = pending && options?.merge;
    let value, route;
    try {
      value = merge ? merge(pending.value, next) : next;
      if (merge && !isThenable(next)) check('latestMap', 'merge()', value, noPromise);
    } catch (error) {
      return this.endWith(error);
    }
    try {
      route = merge ? router.routeOf(value, index) : router.routeWith(value, index, options);
    } catch (error) {
      // The pending value stays.
      return this.refuse(next, index, error);
    }
    // The user's functions may have cancelled the pending value.
    const old = pending?.progress === 'waiting' ? pending : undefined;
    if (old && !merge && !options?.by && !old.goesTheSameWayAs(route)) router.warn(DIFFERENT_THINGS);
    // In the old value's place if possible, or a stream of values on a busy queue would keep going to the back of the line.
    const replaced = old?.value;
    if (old?.revise(value, index, route)) return merge ? undefined : this.releaseStreamsOf(replaced as T);
    this.#submit(key, value, index, old && merge ? reportingAlone(next, old, route) : route, old);
  }

  protected override orderKeyOf(): unknown {
    return UNORDERED;
  }

  override progressed(item: Item<T>): void {
    if (item.progress === 'dropped' || item.progress === 'ended') this.#forgetKeyOf(item);
    super.progressed(item);
  }

  /** The value is a task at once, so that barriers, `whenIdle` and `close` wait for the last edit. */
  #submit(key: unknown, value: T, index: number, route: Route<AnyLatestOptions<T>>, old?: Item<T>): void {
    const item = this.create(value, index, route.options, UNORDERED);
    if (!item) return;
    const running = this.#find(key, 'started');
    this.#itemsByKey.set(key, [...(this.#itemsByKey.get(key) ?? []), item]);
    this.#keys.set(item, key);
    item.submit(route, { after: running, replacing: old });
  }

  #find(key: unknown, progress: Item<T>['progress']): Item<T> | undefined {
    return this.#itemsByKey.get(key)?.findLast((item) => item.progress === progress);
  }

  #forgetKeyOf(item: Item<T>): void {
    const key = this.#keys.get(item);
    if (!this.#keys.delete(item)) return;
    const left = this.#itemsByKey.get(key)?.filter((each) => each !== item) ?? [];
    if (left.length > 0) this.#itemsByKey.set(key, left);
    else this.#itemsByKey.delete(key);
  }
}

/** If a merged value is refused, the `old` value stays and runs. So all that has failed is the `next` value. */
function reportingAlone<T>(
  next: T,
  old: Item<T>,
  route: Route<AnyLatestOptions<T>>,
): Route<AnyLatestOptions<T>> {
  const catchError = route.options?.catchError;
  if (!catchError) return route;
  return {
    ...route,
    options: {
      ...route.options,
      catchError: (error, merged) => catchError(error, old.isWaiting ? next : merged),
    },
  };
}
