import { aPriority, check } from '../common/check.js';
import { outlivesTests } from '../features/outlives-tests.js';
import { ConcurrentQueue, SerialQueue, type DispatchQueue } from './dispatch-queue.js';

/** Names for some priorities, after GCD's quality-of-service classes. Any finite number is a priority. */
export const QoS = /* @__PURE__ */ Object.freeze({
  userInteractive: 20,
  userInitiated: 10,
  default: 0,
  utility: -10,
  background: -20,
});

function shared<Q extends DispatchQueue>(queue: Q): Q {
  queue.core.isShared = true;
  queue.core.use(outlivesTests);
  return queue;
}

/** The serial queue that everyone shares, at `QoS.userInteractive`. Keep its tasks short. */
export const mainQueue: SerialQueue = /* @__PURE__ */ (() =>
  shared(new SerialQueue({ label: 'main', priority: QoS.userInteractive })))();

const globalQueues = /* @__PURE__ */ new Map<number, ConcurrentQueue>();

/** The unlimited queue of that priority that everyone shares. */
export function globalQueue(priority: number = QoS.default): ConcurrentQueue {
  check('globalQueue', 'priority', priority, aPriority);
  let queue = globalQueues.get(priority);
  if (!queue)
    globalQueues.set(
      priority,
      (queue = shared(new ConcurrentQueue({ label: `global(${priority})`, priority }))),
    );
  return queue;
}
