import type { ObservableInput, Subscriber } from 'rxjs';
import { check, noPromise } from '../../src/common/check.js';
import { List, type Linked } from '../../src/engine/list.js';
import { endOf, mayReplace, startAfter, type Wait } from '../../src/queues/for-operators.js';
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

/** An item among those of its key. Each starts after the one before it. */
interface Turn<T> extends Linked<Turn<T>> {
  readonly item: Item<T>;
  readonly key: unknown;
}

/** A mapping in which a value takes the place of the value that waits, among those for which `by` gives the same key. */
export class LatestMapping<T> extends Mapping<T> {
  /** For each key: the item whose task has started, those that wait ahead of a barrier, and the pending item. */
  readonly #turnsByKey = new Map<unknown, List<Turn<T>>>();
  readonly #turnOf = new Map<Item<T>, Turn<T>>();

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
    const pending = this.#pendingOf(key);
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
    if (item.progress === 'dropped' || item.progress === 'ended') this.#endTurnOf(item);
    super.progressed(item);
  }

  /** The value is a task at once, so that barriers, `whenIdle` and `close` wait for the last edit. */
  #submit(key: unknown, value: T, index: number, route: Route<AnyLatestOptions<T>>, old?: Item<T>): void {
    const item = this.create(value, index, route.options, UNORDERED);
    if (!item) return;
    const turns = this.#turnsByKey.get(key) ?? new List();
    const before = old && turns.last?.item === old ? turns.last.prev : turns.last;
    const turn = { item, key, prev: undefined, next: undefined };
    turns.push(turn);
    this.#turnsByKey.set(key, turns);
    this.#turnOf.set(item, turn);
    item.submit(route, { after: before?.item, replacing: old, until: waitForKey(before?.item, route) });
  }

  /** The item that a newer value would replace. */
  #pendingOf(key: unknown): Item<T> | undefined {
    const item = this.#turnsByKey.get(key)?.last?.item;
    if (item?.progress !== 'waiting') return undefined;
    return !item.submission || mayReplace(item.submission) ? item : undefined;
  }

  #endTurnOf(item: Item<T>): void {
    const turn = this.#turnOf.get(item);
    if (!turn) return;
    const turns = this.#turnsByKey.get(turn.key) as List<Turn<T>>;
    const earlier = turn.prev?.item.submission;
    const later = turn.next?.item;
    // The later item has waited for this item only, and must not overlap the earlier item either.
    if (earlier && later?.isWaiting && later.submission) startAfter(later.submission, earlier);
    this.#turnOf.delete(item);
    turns.remove(turn);
    if (!turns.first) this.#turnsByKey.delete(turn.key);
  }
}

/** A value with the `key` of the task that runs would join that task, and never run itself. So the value waits for that task's end. */
function waitForKey<T>(earlier: Item<T> | undefined, route: Route<AnyLatestOptions<T>>): Wait | undefined {
  if (route.options?.key === undefined || earlier?.progress !== 'started') return undefined;
  return earlier.submission && earlier.goesTheSameWayAs(route) ? endOf(earlier.submission) : undefined;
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
