/** @module rx-dispatch */
export * from './exports.js';
export {
  ConcurrentQueue,
  globalQueue,
  Guarded,
  mainQueue,
  SerialQueue,
  WorkItem,
} from './queues/all-features.js';
