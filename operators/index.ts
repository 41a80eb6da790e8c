/** @module rx-dispatch/operators */
export { afterGroup } from './after-group.js';
export { batchMap, type BatchMapOptions } from './batch-map.js';
export { batched, type Batched } from './batched.js';
export { chain, type Step } from './chain.js';
export { dispatchFrom } from './dispatch-from.js';
export { dispatchMap } from './dispatch-map.js';
export { firstSuccess, type FirstSuccessOptions } from './first-success.js';
export { inGroup } from './in-group.js';
export type {
  BatchOptions,
  DispatchFromOptions,
  LatestMapOptions,
  MapOptions,
  OptionsFor,
  OrderedMapOptions,
  Project,
  QueueFor,
} from './internal/types.js';
export type { PullSource } from './internal/sources.js';
export { iterate } from './iterate.js';
export { latestMap } from './latest-map.js';
export { orderedMap } from './ordered-map.js';
export { pullFrom, type PullFromOptions } from './pull-from.js';
export { receiveOn } from './receive-on.js';
export { retryWithSuspend, type RetryWithSuspendOptions } from './retry-with-suspend.js';
export { runOn } from './run-on.js';
export { trackOn, type TrackOnOptions } from './track-on.js';
export { withSemaphore } from './with-semaphore.js';
