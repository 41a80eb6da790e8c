import { map, noop, of, takeLast } from 'rxjs';
import { show } from '../../../src/common/check.js';
import type { Stop } from '../../../src/engine/clock.js';
import { onAbort } from '../../../src/platform/abort.js';
import { attemptOf, countAsSuccess, waitAlongside } from '../../../src/queues/for-operators.js';
import type { TaskContext } from '../../../src/queues/types.js';
import { isThenable, observableOf } from '../../../src/tasks/inputs.js';
import { currentScope } from '../../../src/tasks/scope.js';
import type { Batch, Member } from './batch.js';
import type { BatchRules } from './batch-rules.js';
import { Batcher, type BatchOwner } from './batcher.js';
import type { Item } from '../item.js';
import type { Project } from '../types.js';

/** One key of a batch, and the promise that its callers share. */
class Load<K, V> implements Member<K> {
  weight = 0;
  batch: Batch<K> | undefined = undefined;
  isWanted = true;
  callers = 0;
  resolve: (value: V) => void = noop;
  reject: (error: unknown) => void = noop;
  readonly promise = new Promise<V>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  /** The key's latest result, while it waits to be tried again. */
  error: unknown = undefined;

  constructor(readonly value: K) {}

  settle(result: unknown): void {
    this.isWanted = false;
    if (isError(result)) this.reject(result);
    else this.resolve(result as V);
  }
}

/** One call of the user's function. An Observable's last value counts as its `results`. */
interface Call<K> {
  /** The array that the function was handed. */
  readonly keys: K[];
  results?: unknown;
}

/** The callers of one `batched` function: puts their keys into batches, and hands each its own result. */
export class Loader<K, V> implements BatchOwner<K> {
  readonly project: Project<Batch<K>, unknown>;
  readonly isDraining = false;
  readonly #batcher: Batcher<K>;
  /** For each answer of the option `by`, the newest batch and its keys, until its task starts. */
  readonly #newest = new Map<unknown, { batch: Batch<K>; loads: Map<K, Load<K, V>> }>();
  readonly #calls = new WeakMap<Batch<K>, Call<K>>();

  constructor(
    private readonly rules: BatchRules<K>,
    load: (keys: K[], context: TaskContext) => unknown,
  ) {
    this.#batcher = new Batcher(rules, this);
    this.project = (batch, _, context) => {
      const keys = batch.values();
      this.#calls.set(batch, { keys });
      const results = load(keys, context);
      const input = isThenable(results) ? results : (observableOf(results) ?? of(results));
      if (rules.retriesWhen.length === 0) return input;
      const review = (last: unknown): unknown =>
        this.#failForRetry(batch, { keys, results: last }, context) ?? last;
      return isThenable(input) ? Promise.resolve(input).then(review) : input.pipe(takeLast(1), map(review));
    };
  }

  load(key: K, signal: AbortSignal | undefined): Promise<V> {
    if (signal?.aborted) return Promise.reject(signal.reason);
    let load, newest;
    try {
      const by = this.rules.keyOf(key);
      newest = this.#newest.get(by);
      load = newest?.loads.get(key);
      if (!load || !this.#batcher.canJoin(load)) {
        load = new Load<K, V>(key);
        this.#batcher.add(load, by);
        const now = load.batch === newest?.batch ? newest : this.#newest.get(by);
        if (now && now.batch === load.batch) now.loads.set(key, load);
      }
    } catch (error) {
      return Promise.reject(error);
    }
    load.callers++;
    // The queue has heard of the caller that began the batch. A hold and the deadlock check must hear of the others too.
    const joinsFromTask = load.batch === newest?.batch && currentScope() !== undefined;
    return signal || joinsFromTask ? this.#ownPromise(load, signal, joinsFromTask) : load.promise;
  }

  adopt({ value: batch }: Item<Batch<K>>, before?: Item<Batch<K>>): boolean {
    if (!before) this.#newest.set(batch.key, { batch, loads: new Map() });
    return true;
  }

  progressed({ value: batch }: Item<Batch<K>>): void {
    if (this.#newest.get(batch.key)?.batch === batch) this.#newest.delete(batch.key);
  }

  emit({ value: batch }: Item<Batch<K>>, results: unknown): void {
    const call = this.#calls.get(batch);
    if (call) call.results = results;
  }

  finish(item: Item<Batch<K>>): void {
    const loads = item.value.members as Load<K, V>[];
    const call = this.#calls.get(item.value) as Call<K>;
    const fault = faultOf(call, loads);
    if (fault) return this.fail(item, fault);
    loads.forEach((load, at) => load.settle((call.results as unknown[])[at]));
  }

  fail({ value: batch }: Item<Batch<K>>, error: unknown): void {
    const isOfKeys = error !== undefined && error === batch.errorOfKeys;
    for (const load of batch.members as Load<K, V>[]) load.reject(isOfKeys ? load.error : error);
  }

  /**
   * Answers the keys that are not to be retried, and leaves the batch with the others.
   *
   * @throws the first of those keys' errors, if there are any, so that the task's `retry` rules see to the rest.
   */
  #failForRetry(batch: Batch<K>, call: Call<K>, context: TaskContext): undefined {
    const loads = batch.members as Load<K, V>[];
    if (!attemptOf(context).counts || faultOf(call, loads)) return;
    const results = call.results as unknown[];
    const isRetried = (result: unknown): boolean =>
      isError(result) && this.rules.retriesWhen.some((when) => when(result, context.attempt));
    const retried = new Set(loads.filter((load, at) => load.isWanted && isRetried(results[at])));
    if (retried.size === 0) return;
    loads.forEach((load, at) => {
      if (retried.has(load)) load.error = results[at];
      else load.settle(results[at]);
    });
    batch.members = [...retried];
    batch.wanted = retried.size;
    batch.errorOfKeys = (batch.members[0] as Load<K, V>).error;
    this.#batcher.lowerCost(batch);
    if (!results.every(isError)) countAsSuccess(context);
    throw batch.errorOfKeys;
  }

  stop(item: Item<Batch<K>>, error: unknown): void {
    this.fail(item, error);
  }

  fallSilent(item: Item<Batch<K>>, reason: unknown): void {
    this.fail(item, reason);
  }

  /** A promise for one caller, which can leave while the key's other callers stay. */
  #ownPromise(load: Load<K, V>, signal: AbortSignal | undefined, joinsFromTask: boolean): Promise<V> {
    return new Promise((resolve, reject) => {
      const stops: Stop[] = [];
      let isAnswered = false;
      const answer = <T>(settle: (outcome: T) => void, outcome: T): void => {
        isAnswered = true;
        for (const stop of stops.splice(0)) stop();
        settle(outcome);
      };
      const leave = (error: unknown): void => {
        if (isAnswered) return;
        answer(reject, error);
        if (--load.callers === 0) this.#batcher.withdraw(load);
      };
      load.promise.then(
        (value) => answer(resolve, value),
        (error) => answer(reject, error),
      );
      if (signal) stops.push(onAbort(signal, () => leave(signal.reason)));
      const { item, route } = load.batch as Batch<K>;
      if (!joinsFromTask || !item?.submission) return;
      const stop = waitAlongside(item.submission, route.plan, leave);
      if (isAnswered as boolean) stop();
      else stops.push(stop);
    });
  }
}

/** The error for results that cannot be matched with their keys. */
function faultOf<K>({ keys, results }: Call<K>, members: Member<K>[]): TypeError | undefined {
  if (!Array.isArray(results) || results.length !== members.length)
    return wrongResults(members.length, results);
  return isReordered(keys, members) ? new TypeError(REORDERED) : undefined;
}

const REORDERED =
  'batched: "load" has reordered its array of keys, so a result could reach the wrong caller. Sort a copy, and ' +
  'return the results in the order in which the keys came.';

/** An array that `load` has emptied, a chunk at a time, says nothing against the order of the results. */
const isReordered = <K>(keys: K[], members: Member<K>[]): boolean =>
  keys.length === members.length && members.some(({ value }, at) => !Object.is(value, keys[at]));

/** An error of Node's own is no `instanceof Error` in a test runner that has a realm of its own, as Jest has. */
const isError = (value: unknown): boolean =>
  typeof value === 'object' &&
  (value instanceof Error || Object.prototype.toString.call(value) === '[object Error]');

function wrongResults(keys: number, results: unknown): TypeError {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const given = Array.isArray(results) ? counted(results.length, 'result') : `${show(results)}, and no array`;
  return new TypeError(
    `batched: "load" was given ${counted(keys, 'key')}, and returned ${given}. ` +
      'It must return one result for each key, in the order of the keys.',
  );
}
