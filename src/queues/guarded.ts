import { last, tap, type Observable } from 'rxjs';
import { aFunction, check, checkOptions } from '../common/check.js';
import { Context } from '../tasks/context.js';
import { isThenable, observe, resultOf } from '../tasks/inputs.js';
import { ConcurrentQueue } from './dispatch-queue.js';
import { NO_FEATURES, type FeatureSet } from './feature-set.js';
import { queueRules } from './queue-options.js';
import { checkTaskOptions, taskRules } from './task-options.js';
import type { QueueOptions, TaskContext, TaskOptions, TaskResult } from './types.js';

/** The task options, less `barrier`, which the method decides, and keys, by which a write could join a read. */
export type GuardedOptions = Omit<TaskOptions, 'barrier' | 'key' | 'onDuplicate'>;

const guardedRules = /* @__PURE__ */ (({ barrier, key, onDuplicate, ...rules }) => rules)(taskRules);

/**
 * A value behind a readers-writer lock: a concurrent queue on which writes are barriers. Access is in the order
 * of the calls, so no stream of readers starves a writer.
 *
 * @example
 * const cache = new Guarded(new Map<string, User>());
 * await cache.write(async (users) => users.set(id, await fetchUser(id)));
 * const user = await cache.read((users) => users.get(id));
 */
export class Guarded<T> {
  #value: T;
  readonly #queue: ConcurrentQueue;

  constructor(value: T, options?: QueueOptions);
  /** @internal */
  constructor(value: T, options: QueueOptions | undefined, builtIn: FeatureSet);
  constructor(value: T, options?: QueueOptions, builtIn = NO_FEATURES) {
    checkOptions('Guarded', options, queueRules);
    this.#value = value;
    this.#queue = new ConcurrentQueue({ label: 'guarded', ...options }, builtIn);
  }

  /** Runs `fn` beside other reads. It must not change the value. */
  read<R>(fn: (value: T, context: TaskContext) => TaskResult<R>, options?: GuardedOptions): Promise<R> {
    this.#check(fn, options);
    return this.#queue.run((context) => fn(this.#value, context), options);
  }

  /** Runs `fn` alone. It may change the value in place. */
  write<R>(fn: (value: T, context: TaskContext) => TaskResult<R>, options?: GuardedOptions): Promise<R> {
    this.#check(fn, options);
    return this.#queue.barrier.run((context) => fn(this.#value, context), options);
  }

  /** Runs `fn` alone, stores its result and resolves to it. If it fails or is cancelled, the value stays. */
  update(fn: (value: T, context: TaskContext) => TaskResult<T>, options?: GuardedOptions): Promise<T> {
    this.#check(fn, options);
    return this.#queue.barrier.run((context) => {
      const result = fn(this.#value, context);
      const values = isThenable(result) ? observe(result, Context.attemptOf(context)) : resultOf(result);
      return (values as Observable<T>).pipe(
        last(),
        tap((value) => (this.#value = value)),
      );
    }, options);
  }

  #check(fn: unknown, options: GuardedOptions | undefined): void {
    const { core } = this.#queue;
    check(core.title, 'fn', fn, aFunction);
    checkTaskOptions(core.title, options, guardedRules, core);
  }
}
