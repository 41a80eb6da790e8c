import type { Queue } from '../queues/queue.js';
import type { TaskOptions, ViewOptions } from '../queues/types.js';
import type { Stride } from './strides.js';

/** Threads that run the exports of one module. A piscina pool is one as it is; see also `fromWorkerpool`. */
export interface Pool {
  /** Runs one export. When `signal` aborts it must stop the thread, and then reject. */
  run(input: unknown, options: PoolRunOptions): PromiseLike<unknown>;
  /** How many calls it can run at once. A fraction is rounded up. */
  readonly maxThreads?: number | undefined;
}

export interface PoolRunOptions {
  /** The export to run. */
  name: string;
  signal: AbortSignal;
  /** What to move to the thread and not copy. Other transferable objects are passed on as they are given. */
  // With @types/node 26, piscina's types take `{ transfer }` for this list. Without the second part, no piscina pool is a `Pool` there.
  transferList: ArrayBuffer[] & { transfer?: never };
}

/** The names of the functions that a worker module exports. */
export type JobName<Jobs> = {
  [Name in keyof Jobs]: Jobs[Name] extends (input: never) => unknown ? Name : never;
}[keyof Jobs] &
  string;

/** The names of those that take a `Stride`. */
export type StrideJobName<Jobs> = {
  [Name in keyof Jobs]: Jobs[Name] extends (stride: Stride) => unknown ? Name : never;
}[keyof Jobs] &
  string;

/** What an export takes. */
export type JobInput<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (input: infer Input) => unknown
  ? Input
  : never;

/** What an export returns or resolves to. */
export type JobResult<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (input: never) => infer Result
  ? Awaited<Result>
  : never;

export interface CallOptions extends TaskOptions {
  /**
   * Buffers in the input to move to the thread and not copy. They are empty here once the task has started, so
   * this cannot be combined with `retry`.
   */
  transferList?: readonly object[] | undefined;
}

/** They apply to each stride. A key would make all strides one task. */
export type PerformOptions = Omit<TaskOptions, 'key' | 'onDuplicate'>;

/** A `WorkerQueue` or a view of one, with the type of its module. */
export interface WorkerView<Jobs> extends Queue {
  /** Only a type: it carries the module's, and is never set. */
  readonly '~jobs'?: Jobs;
  readonly barrier: WorkerView<Jobs>;
  with(options: ViewOptions): WorkerView<Jobs>;
}
