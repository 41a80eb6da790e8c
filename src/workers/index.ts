/** @module rx-dispatch/workers */
export { WorkerError } from './errors.js';
export { fromWorkerpool, type Workerpool } from './from-workerpool.js';
export { parallelMap, type ParallelMapOptions } from './parallel-map.js';
export type { Stride } from './strides.js';
export type {
  CallOptions,
  JobInput,
  JobName,
  JobResult,
  PerformOptions,
  Pool,
  PoolRunOptions,
  StrideJobName,
  WorkerView,
} from './types.js';
export { WorkerQueue } from './worker-queue.js';
