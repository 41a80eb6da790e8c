import { aPriority, check } from '../common/check.js';
import { outlivesTests } from '../features/outlives-tests.js';
import { specialPlatform } from '../platform/globals.js';
import { Feature } from '../tasks/feature.js';
import { ConcurrentQueue, SerialQueue } from './dispatch-queue.js';
import { NO_FEATURES } from './feature-set.js';
import type { QueueCore } from './queue-core.js';

/** Names for some priorities, after GCD's quality-of-service classes. Any finite number is a priority. */
export const QoS = /* @__PURE__ */ Object.freeze({
  userInteractive: 20,
  userInitiated: 10,
  default: 0,
  utility: -10,
  background: -20,
});

const SHARED = /* @__PURE__ */ NO_FEATURES.with([
  /* @__PURE__ */ new Feature('shared', {
    install(core: QueueCore) {
      core.isShared = true;
      core.use(outlivesTests);
      if (specialPlatform) core.use({ refuse: () => core.lackFor(specialPlatform) });
    },
  }),
]);

export const sharedSerialQueue = (label: string, priority: number): SerialQueue =>
  new SerialQueue({ label, priority }, SHARED);

/** The serial queue that everyone shares, at `QoS.userInteractive`. Keep its tasks short. */
export const mainQueue: SerialQueue = /* @__PURE__ */ (() =>
  sharedSerialQueue('main', QoS.userInteractive))();

const globalQueues = /* @__PURE__ */ new Map<number, ConcurrentQueue>();

/** The unlimited queue of that priority that everyone shares. */
export function globalQueue(priority: number = QoS.default): ConcurrentQueue {
  check('globalQueue', 'priority', priority, aPriority);
  let queue = globalQueues.get(priority);
  if (!queue)
    globalQueues.set(
      priority,
      (queue = new ConcurrentQueue({ label: `global(${priority})`, priority }, SHARED)),
    );
  return queue;
}
