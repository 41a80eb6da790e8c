/** @module rx-dispatch */
export * from './exports.js';
export {
  ConcurrentQueue,
  frameQueue,
  globalQueue,
  Guarded,
  idleQueue,
  mainQueue,
  SerialQueue,
  WorkItem,
} from './queues/all-features.js';
