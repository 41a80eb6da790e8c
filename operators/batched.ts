import { aFunction, aSignal, check, checkOptions } from '../src/common/check.js';
import type { Queue } from '../src/queues/queue.js';
import type { TaskContext, TaskResult } from '../src/queues/types.js';
import { BatchRules } from './internal/batches/batch-rules.js';
import { Loader } from './internal/batches/loader.js';
import type { BatchOptions } from './internal/types.js';

/** What `batched` returns. A caller whose `signal` aborts leaves its batch, and gets `signal.reason`. */
export type Batched<K, V> = (key: K, options?: { signal?: AbortSignal | undefined }) => Promise<V>;

/**
 * `batchMap` for separate callers, as DataLoader is. `load` returns one result for each key, in order, and an `Error` in a
 * key's place fails only that key's callers. Equal keys in a batch, compared as in a `Map`, are loaded once. The work
 * stops when all its callers have left. It is no cache.
 *
 *     calls    a-bc-b
 *     each load takes ------X|, on a serial queue: the first is of [a], and the second of [b, c]
 *     answers  ------A------(BBC)
 *
 * @example
 * const loadUser = batched(database, (ids: string[]) => fetchUsers(ids), { maxSize: 100 });
 * const [first, second] = await Promise.all([loadUser('ann'), loadUser('bob')]);
 */
export function batched<K, V>(
  queue: Queue,
  load: (keys: K[], context: TaskContext) => TaskResult<readonly (V | Error)[]>,
  options?: BatchOptions<K>,
): Batched<K, V> {
  const rules = new BatchRules<K>('batched', queue, options);
  check('batched', 'load', load, aFunction);
  const loader = new Loader<K, V>(rules, load);
  return (key, call) => {
    // `ids.map(loadUser)` passes an index.
    if (call === undefined || typeof call === 'number') return loader.load(key, undefined);
    checkOptions('batched', call, { signal: aSignal });
    return loader.load(key, call.signal);
  };
}
