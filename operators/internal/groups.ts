// `groupBy` and the `window` operators emit streams whose values go to whoever is subscribed at that moment. This file tells such
// a stream from others, and guards the operators that subscribe to their source late.
import { groupBy, noop, Observable, of, Subject, Subscription, take } from 'rxjs';
import { guarded } from '../../src/platform/report.js';

/** Only these are safe to listen to. Subscribing to any other Observable could start the user's work outside its task. */
export function isGroupOrWindow(stream: Observable<unknown>, followsOne: boolean): boolean {
  if (isGroup(stream) || (isPlainSubject(stream.source) && !stream.operator)) return true;
  // After its first window, `window()` emits bare Subjects.
  return followsOne && isPlainSubject(stream);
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

/** Whether a stream that has emitted gives a value to a late subscriber too. */
export function replays(stream: Observable<unknown>): boolean {
  let hasEmitted = false;
  stream.subscribe({ next: () => (hasEmitted = true), error: noop }).unsubscribe();
  return hasEmitted;
}

/** RxJS's operators name their source. For ours, this has the group that their source comes from. */
const groupsBehind = /* @__PURE__ */ new WeakMap<Observable<unknown>, Observable<unknown>>();

function rootOf(source: Observable<unknown>): Observable<unknown> {
  let root = source;
  while (root.source) root = root.source;
  return root;
}

function groupBehind(source: Observable<unknown>): Observable<unknown> | undefined {
  const root = rootOf(source);
  return isGroup(root) ? root : groupsBehind.get(root);
}

/** The group that RxJS's operators have made `stream` of, as in `group.pipe(toArray())`. */
export function groupUnder(stream: Observable<unknown>): Observable<unknown> | undefined {
  const root = rootOf(stream);
  return isGroup(root) ? root : undefined;
}

/** The same operators that have made `stream` of `root`, applied to `other`. */
export const rebuilt = (
  stream: Observable<unknown>,
  root: Observable<unknown>,
  other: Observable<unknown>,
): Observable<unknown> =>
  stream === root ? other : rebuilt(stream.source as Observable<unknown>, root, other).lift(stream.operator);

/** Notes that one of our operators has made `result` of `source`. */
export function derived<R>(source: Observable<unknown>, result: Observable<R>): Observable<R> {
  const group = groupBehind(source);
  if (group) groupsBehind.set(result, group);
  return result;
}

/** Applies an operator that may wait before it subscribes. If `source` comes from a group that emits meanwhile, the result fails. */
export function failIfMissed<T, R>(
  name: string,
  source: Observable<T>,
  operator: (source: Observable<T>) => Observable<R>,
): Observable<R> {
  const group = groupBehind(source);
  if (!group) return operator(source);
  const result = new Observable<R>((subscriber) => {
    const listener = new Subscription();
    const late = new Observable<T>((inner) => {
      source.subscribe(inner);
      listener.unsubscribe();
    });
    operator(late).subscribe(subscriber);
    const missed = (): void => {
      if (!replays(group)) guarded(() => subscriber.error(missedValues(name)));
    };
    if (!listener.closed) listener.add(group.pipe(take(1)).subscribe({ next: missed, error: noop }));
    return listener;
  });
  return derived(source, result);
}

const missedValues = (operator: string): TypeError =>
  new TypeError(
    `${operator} has missed a value of a group of groupBy, which emitted while ${operator} was waiting to subscribe. ` +
      'Use dispatchMap(queue, (group) => ...) after groupBy, which keeps the values until the task starts. ' +
      'Or let groupBy keep them, with { connector: () => new ReplaySubject() }.',
  );
