// `groupBy` and the `window` operators emit streams whose values go to whoever is subscribed at that moment. A task never
// starts inside the source's `next`, so a task that subscribes to such a stream has missed its first values. So has an
// operator that waits before it subscribes.
import { groupBy, noop, Observable, of, Subject, take, type Subscription } from 'rxjs';
import { warn } from '../../src/platform/report.js';
import type { Item } from './item.js';

const MISSED_VALUES =
  'was given a group of groupBy, or a window, that emitted before its task had started. Those values are lost. ' +
  'Use mergeMap((group) => group.pipe(dispatchMap(queue, project))), a queue for each key from KeyedQueues, or batchMap. ' +
  'Or let groupBy keep the values, with { connector: () => new ReplaySubject() }.';

const MISSED_IN_WAIT =
  'has waited before subscribing to a group of groupBy, and what the group emitted meanwhile is lost. ' +
  'Wait for each value by itself, or let groupBy keep the values, with { connector: () => new ReplaySubject() }.';

/** Only these are safe to listen to. Subscribing to any other Observable could start the user's work outside its task. */
export function isLiveStream(value: unknown, followsLiveStream: boolean): value is Observable<unknown> {
  if (!(value instanceof Observable)) return false;
  if (isGroup(value) || (isPlainSubject(value.source) && !value.operator)) return true;
  // After its first window, `window()` emits bare Subjects.
  return followsLiveStream && isPlainSubject(value);
}

/** Not a subclass, such as `WebSocketSubject`, which connects when it is subscribed to. */
const isPlainSubject = (value: unknown): value is Subject<unknown> =>
  value instanceof Subject && value.constructor === Subject;

const subscribeCodeOf = (stream: Observable<unknown>): string => String(Reflect.get(stream, '_subscribe'));
let subscribeCodeOfGroups: string | undefined;

/** Groups have no class, and a user's Observable may have a `key` too. So a group is known by the code that subscribes to it. */
function isGroup(stream: Observable<unknown>): boolean {
  if (!('key' in stream)) return false;
  if (subscribeCodeOfGroups === undefined)
    of(0)
      .pipe(groupBy(noop))
      .subscribe((group) => (subscribeCodeOfGroups = subscribeCodeOf(group)));
  return subscribeCodeOf(stream) === subscribeCodeOfGroups;
}

/** Listens to the live streams whose tasks wait, and warns if one of them loses a value. */
export class LiveStreams<T> {
  readonly #listeners = new Map<Item<T>, Subscription>();

  constructor(private readonly warn: (text: string) => void) {}

  add(item: Item<T>, stream: Observable<unknown>): void {
    const next = (): void => {
      if (!replays(stream)) this.warn(MISSED_VALUES);
    };
    this.#listeners.set(item, stream.pipe(take(1)).subscribe({ next, error: noop }));
  }

  /** To be called whenever an item has made progress. A group that has a listener keeps `groupBy`'s source subscribed to. */
  update(item: Item<T>): void {
    if (item.isWaiting) return;
    this.#listeners.get(item)?.unsubscribe();
    this.#listeners.delete(item);
  }
}

/** Each group has an operator of its own, so the one warning is counted by what the operators wait for. */
const warnedOf = /* @__PURE__ */ new WeakSet<object>();

/** For an operator that has waited for `awaited`, and now subscribes. A group has emitted by then, since a value begins it. */
export function warnIfGroupWasMissed(operator: string, source: Observable<unknown>, awaited: object): void {
  let first = source;
  while (first.source) first = first.source;
  if (warnedOf.has(awaited) || !isGroup(first) || replays(first)) return;
  warnedOf.add(awaited);
  warn(`${operator} ${MISSED_IN_WAIT}`);
}

/** Whether a stream that has emitted gives a value to a late subscriber too. */
function replays(stream: Observable<unknown>): boolean {
  let hasEmitted = false;
  stream.subscribe({ next: () => (hasEmitted = true), error: noop }).unsubscribe();
  return hasEmitted;
}
