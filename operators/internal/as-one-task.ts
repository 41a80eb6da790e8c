import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Queue } from '../../src/queues/queue.js';
import { planOf } from '../../src/queues/task-options.js';
import type { TaskOptions } from '../../src/queues/types.js';
import { failIfMissed } from './groups.js';

/** What `runOn` does, for an operator of this name. */
export function asOneTask<T>(name: string, queue: Queue, options?: TaskOptions): MonoTypeOperatorFunction<T> {
  // Only to refuse bad options here, and not when the operator is applied.
  planOf(queue, options);
  return (source) => failIfMissed(name, source, (late) => queue.defer(() => late, options));
}
