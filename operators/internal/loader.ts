import { noop } from 'rxjs';
import { show } from '../../src/common/check.js';
import type { Stop } from '../../src/engine/clock.js';
import { onAbort } from '../../src/platform/abort.js';
import { waitAlongside } from '../../src/queues/for-operators.js';
import type { TaskContext } from '../../src/queues/types.js';
import { isThenable, observableOf } from '../../src/tasks/inputs.js';
import { currentScope } from '../../src/tasks/scope.js';
import type { Batch, Member } from './batch.js';
import type { BatchRules } from './batch-rules.js';
import { Batcher, type BatchOwner } from './batcher.js';
import type { Item } from './item.js';
import type { Project } from './types.js';

/** One key of a batch, and the promise that its callers share. */
class Load<K, V> implements Member<K> {
  weight = 0;
  place = 0;
  batch: Batch<K> | undefined = undefined;
  isWanted = true;
  callers = 0;
  resolve: (value: V) => void = noop;
  reject: (error: unknown) => void = noop;
  readonly promise = new Promise<V>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor(readonly value: K) {}
}

/** The callers of one `batched` function: puts their keys into batches, and hands each its own result. */
export class Loader<K, V> implements BatchOwner<K> {
  readonly project: Project<Batch<K>, unknown>;
  readonly #batcher: Batcher<K>;
  /** The keys of the newest batch, until its task starts. */
  #keys = new Map<K, Load<K, V>>();
  #newest: Batch<K> | undefined;
  /** For each batch that runs, the array that `load` was handed, and what it has given. An Observable's last value counts. */
  readonly #calls = new WeakMap<Batch<K>, { keys: K[]; results?: unknown }>();

  constructor(rules: BatchRules<K>, load: (keys: K[], context: TaskContext) => unknown) {
    this.#batcher = new Batcher(rules, this);
    this.project = (batch, _, context) => {
      const keys = batch.values();
      this.#calls.set(batch, { keys });
      const results = load(keys, context);
      return isThenable(results) || observableOf(results) ? results : [results];
    };
  }

  load(key: K, signal: AbortSignal | undefined): Promise<V> {
    if (signal?.aborted) return Promise.reject(signal.reason);
    const newest = this.#newest;
    let load = this.#keys.get(key);
    if (!load || !this.#batcher.canJoin(load)) {
      load = new Load(key);
      try {
        this.#batcher.add(load);
      } catch (error) {
        return Promise.reject(error);
      }
      if (load.batch === this.#newest) this.#keys.set(key, load);
    }
    load.callers++;
    // The queue has heard of the caller that began the batch. A hold and the deadlock check must hear of the others too.
    const joinsFromTask = load.batch === newest && currentScope() !== undefined;
    return signal || joinsFromTask ? this.#ownPromise(load, signal, joinsFromTask) : load.promise;
  }

  adopt(item: Item<Batch<K>>): boolean {
    this.#forgetKeys(item.value);
    return true;
  }

  progressed(item: Item<Batch<K>>): void {
    if (item.value === this.#newest) this.#forgetKeys(undefined);
  }

  emit({ value: batch }: Item<Batch<K>>, results: unknown): void {
    const call = this.#calls.get(batch);
    if (call) call.results = results;
  }

  finish(item: Item<Batch<K>>): void {
    const loads = item.value.members as Load<K, V>[];
    const { keys, results } = this.#calls.get(item.value) ?? {};
    if (!Array.isArray(results) || results.length !== loads.length)
      return this.fail(item, wrongResults(loads.length, results));
    if (keys && isReordered(keys, loads)) return this.fail(item, new TypeError(REORDERED));
    loads.forEach((load, at) => {
      const result = results[at] as V;
      if (isError(result)) load.reject(result);
      else load.resolve(result);
    });
  }

  fail({ value: batch }: Item<Batch<K>>, error: unknown): void {
    for (const load of batch.members as Load<K, V>[]) load.reject(error);
  }

  stop(item: Item<Batch<K>>, error: unknown): void {
    this.fail(item, error);
  }

  fallSilent(item: Item<Batch<K>>, reason: unknown): void {
    this.fail(item, reason);
  }

  #forgetKeys(newest: Batch<K> | undefined): void {
    this.#newest = newest;
    if (this.#keys.size > 0) this.#keys = new Map();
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
