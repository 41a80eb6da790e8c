import { from, noop } from 'rxjs';
import { dispatchMap } from '../../operators/dispatch-map.js';
import { anObject, aString, check, numberRule } from '../common/check.js';
import type { Clock, Stop } from '../engine/clock.js';
import { ConcurrentQueue } from '../queues/all-features.js';
import { errorOf } from '../queues/for-operators.js';
import { aConcurrency } from '../queues/queue-options.js';
import { checkTaskOptions, taskRules } from '../queues/task-options.js';
import type { ConcurrentQueueOptions, TaskContext, ViewOptions } from '../queues/types.js';
import { checkCallOptions } from './call-options.js';
import { checkPool } from './check-pool.js';
import { fateOf, WorkerError } from './errors.js';
import { runnerOf } from './from-piscina.js';
import { stridesOf } from './strides.js';
import type {
  CallOptions,
  JobInput,
  JobName,
  JobResult,
  PerformOptions,
  Pool,
  StrideJobName,
  WorkerView,
} from './types.js';

const aCount = numberRule('a whole number from 0 up', (value) => Number.isSafeInteger(value) && value >= 0);

/** Strides are cut for at most this many threads, whatever the concurrency. */
const MOST_THREADS = 256;

/** A cancelled call has this long to end by itself. To end its thread and start another takes about as long, and loses the thread's state. */
const GRACE = 100;

/** piscina's default is 1.5 threads for each CPU, and it starts one more as long as it has fewer than that. */
const sizeOf = ({ maxThreads }: Pool): number | undefined => maxThreads && Math.ceil(maxThreads);

/**
 * A concurrent queue whose calls run on threads. It decides what starts, and hands the pool no more than it can
 * run. `Jobs` is the type of the pool's module. The pool stays yours to destroy.
 *
 * @example
 * const pool = new Piscina({ filename: new URL('./jobs.js', import.meta.url).href });
 * const cpu = new WorkerQueue<typeof import('./jobs.js')>(pool);
 * const digest = await cpu.call('sha256', bytes, { timeout: 5000 });
 */
export class WorkerQueue<Jobs extends object = Record<string, (input: unknown) => unknown>>
  extends ConcurrentQueue
  implements WorkerView<Jobs>
{
  /** Only a type: it carries the module's, and is never set. */
  declare readonly '~jobs'?: Jobs;
  readonly #pool: Pool;
  readonly #runOnPool: Pool['run'];

  /** `concurrency` defaults to the pool's `maxThreads`, and cannot be above it. Without either it is 1. */
  constructor(pool: Pool, options?: ConcurrentQueueOptions) {
    checkPool(pool);
    if (options !== undefined) check('WorkerQueue', 'options', options, anObject);
    // First, so that a queue which is refused takes no quota with it.
    if (options?.concurrency !== undefined) checkConcurrency('WorkerQueue', options.concurrency, pool);
    super(options);
    this.#pool = pool;
    this.#runOnPool = runnerOf(pool);
    this.concurrency = options?.concurrency ?? sizeOf(pool) ?? 1;
  }

  /** How many calls may run at once: at most the pool's size. Lowering it cancels nothing. */
  override get concurrency(): number {
    return super.concurrency;
  }

  override set concurrency(concurrency: number) {
    checkConcurrency(this.core.title, concurrency, this.#pool);
    super.concurrency = concurrency;
  }

  /** A view whose tasks are barriers. `parallelMap` takes it. */
  override get barrier(): WorkerView<Jobs> {
    return super.barrier;
  }

  /** A view whose tasks have these defaults. `parallelMap` takes it. */
  override with(options: ViewOptions): WorkerView<Jobs> {
    return super.with(options);
  }

  /**
   * Runs the export `name` on a thread, as one task, and resolves to its result. If the call goes on for 100 ms after
   * it is cancelled or times out, its thread is ended. It rejects with what the function throws, or with a `WorkerError`.
   */
  call<Name extends JobName<Jobs>>(
    name: Name,
    ...rest: undefined extends JobInput<Jobs, Name>
      ? [input?: JobInput<Jobs, Name>, options?: CallOptions]
      : [input: JobInput<Jobs, Name>, options?: CallOptions]
  ): Promise<JobResult<Jobs, Name>>;
  call(name: string, input?: unknown, options?: CallOptions): Promise<unknown> {
    check(this.core.title, 'name', name, aString);
    checkCallOptions(this.core.title, options);
    const { transferList, label = name, ...rest } = options ?? {};
    return this.run((context) => this.runOnThread(name, input, transferList, context), { ...rest, label });
  }

  /**
   * Covers the iterations from 0 up to `count` with strides `{ start, end }`, runs the export `name` on each, and
   * resolves to the strides' results in order. Each stride is a task with these `options`. The first failure
   * cancels the others. A count of 0 resolves to `[]`.
   */
  concurrentPerform<Name extends StrideJobName<Jobs>>(
    count: number,
    name: Name,
    options?: PerformOptions,
  ): Promise<JobResult<Jobs, Name>[]> {
    const { title } = this.core;
    check(title, 'count', count, aCount);
    check(title, 'name', name, aString);
    const { key, onDuplicate, ...rules } = taskRules;
    checkTaskOptions(title, options, rules);

    const results: JobResult<Jobs, Name>[] = [];
    const strides$ = from(stridesOf(count, Math.min(this.concurrency, MOST_THREADS))).pipe(
      dispatchMap(
        this,
        async (stride, index, context) => [index, await this.runOnThread(name, stride, [], context)] as const,
        { ...options, label: options?.label ?? name },
      ),
    );
    return strides$
      .forEach(([index, result]) => {
        results[index] = result as JobResult<Jobs, Name>;
      })
      .then(() => results);
  }

  /**
   * The work of a task that has its slot.
   *
   * @internal
   */
  async runOnThread(
    name: string,
    input: unknown,
    transferList: readonly object[] = [],
    context: TaskContext,
  ): Promise<unknown> {
    const { signal, stop } = abortedLater(context.signal, GRACE, this.core.clock);
    try {
      return await this.#runOnPool(input, { name, signal, transferList: transferList as ArrayBuffer[] });
    } catch (cause) {
      const fate = fateOf(cause, name);
      throw fate ? errorOf(context, WorkerError, fate, { cause }) : cause;
    } finally {
      stop();
    }
  }
}

/** A signal that aborts `ms` after `first` does, unless it is stopped before. */
function abortedLater(first: AbortSignal, ms: number, clock: Clock): { signal: AbortSignal; stop: Stop } {
  if (first.aborted) return { signal: first, stop: noop };
  const controller = new AbortController();
  let stopTimer: Stop = noop;
  const begin = (): void => {
    stopTimer = clock.after(ms, () => controller.abort(first.reason));
  };
  first.addEventListener('abort', begin);
  const stop = (): void => {
    first.removeEventListener('abort', begin);
    stopTimer();
  };
  return { signal: controller.signal, stop };
}

function checkConcurrency(where: string, concurrency: number, pool: Pool): void {
  const size = sizeOf(pool) ?? Infinity;
  const fitsPool = numberRule(`at most the pool's size, ${size}`, (value) => value <= size);
  check(where, 'concurrency', concurrency, (value) => aConcurrency(value) ?? fitsPool(value));
}
