// The root entry's classes. Each is the core's class, with all features in place.
// The build renames a class whose base has the same name, so each class states its `name`, which Nest and snapshots show.
import { backlogs } from '../features/backlog/backlog.js';
import { closing } from '../features/close.js';
import { cloudflareWorkers } from '../features/cloudflare-workers.js';
import { deadlockCheck } from '../features/deadlock/deadlock.js';
import { events } from '../features/events.js';
import { fairness } from '../features/fair.js';
import { keys } from '../features/key/key.js';
import { reentrancy } from '../features/reentrant.js';
import { descriptions } from './describe.js';
import {
  ConcurrentQueue as CoreConcurrentQueue,
  SerialQueue as CoreSerialQueue,
  type DispatchQueue,
} from './dispatch-queue.js';
import { NO_FEATURES, type FeatureSet } from './feature-set.js';
import { Guarded as CoreGuarded } from './guarded.js';
import { frameQueue as coreFrameQueue, idleQueue as coreIdleQueue } from './page-queues.js';
import { rateLimits } from './rate-limit.js';
import { retries } from './retries.js';
import { globalQueue as coreGlobalQueue, mainQueue as coreMainQueue, QoS } from './shared-queues.js';
import type { ConcurrentQueueOptions, QueueOptions } from './types.js';
import { WorkItem as CoreWorkItem, workItemsOf, type Dependencies } from './work-item.js';

/**
 * A task as an object, run once. It can be cancelled, awaited any number of times, and depended on from any queue.
 * Its dependencies are fixed at construction, so they cannot form a cycle.
 *
 * @example
 * const page = network.dispatch(() => download(url));
 * const rows = cpu.dispatch(({ inputs: [html] }) => parse(html), { after: [page] });
 * await rows.wait();
 */
export class WorkItem<T = unknown, const After extends Dependencies = Dependencies> extends CoreWorkItem<
  T,
  After
> {
  /** @internal */
  // @ts-expect-error The compiler's objection holds for a field, and not for a getter.
  static override get name(): string {
    return 'WorkItem';
  }

  /** @internal */
  override get featuresToPerform(): FeatureSet {
    return ALL;
  }
}

const ALL = /* @__PURE__ */ NO_FEATURES.with([
  /* @__PURE__ */ workItemsOf(WorkItem),
  retries,
  keys,
  backlogs,
  rateLimits,
  reentrancy,
  deadlockCheck,
  events,
  descriptions,
  closing,
  cloudflareWorkers,
]);

/**
 * Runs one task at a time, oldest first. Priorities do not reorder it, but the highest one waiting in it is the
 * one at which it competes in its target.
 *
 * @example
 * const writes = new SerialQueue({ label: 'writes' });
 * save$.pipe(runOn(writes)).subscribe();
 */
export class SerialQueue extends CoreSerialQueue {
  /** @internal */
  // @ts-expect-error The compiler's objection holds for a field, and not for a getter.
  static override get name(): string {
    return 'SerialQueue';
  }

  constructor(options?: QueueOptions) {
    super(options, ALL);
  }
}

/**
 * Runs up to `concurrency` tasks at once: the highest priority first, then the oldest.
 *
 * @example
 * const api = new ConcurrentQueue({ concurrency: 6, rateLimit: { limit: 50, per: 60_000 } });
 */
export class ConcurrentQueue extends CoreConcurrentQueue {
  /** @internal */
  // @ts-expect-error The compiler's objection holds for a field, and not for a getter.
  static override get name(): string {
    return 'ConcurrentQueue';
  }

  constructor(options?: ConcurrentQueueOptions) {
    // Not a part of `ALL`, so that a program whose queues are all serial does not bundle it.
    super(options, ALL.with([fairness]));
  }
}

/**
 * A value behind a readers-writer lock: a concurrent queue on which writes are barriers. Access is in the order
 * of the calls, so no stream of readers starves a writer.
 *
 * @example
 * const cache = new Guarded(new Map<string, User>());
 * await cache.write(async (users) => users.set(id, await fetchUser(id)));
 * const user = await cache.read((users) => users.get(id));
 */
export class Guarded<T> extends CoreGuarded<T> {
  /** @internal */
  // @ts-expect-error The compiler's objection holds for a field, and not for a getter.
  static override get name(): string {
    return 'Guarded';
  }

  constructor(value: T, options?: QueueOptions) {
    super(value, options, ALL);
  }
}

/** Makes a queue that both entries share an instance of the root's `Class`, with all features. It stays the same object. */
function complete<Q extends DispatchQueue>(queue: Q, Class: new () => Q): Q {
  if (queue instanceof Class) return queue;
  const { core } = queue;
  core.setFeatures(core.features.with(ALL.list), {});
  return Object.setPrototypeOf(queue, Class.prototype as Q) as Q;
}

/** The serial queue that everyone shares, at `QoS.userInteractive`. Keep its tasks short. */
export const mainQueue: SerialQueue = /* @__PURE__ */ complete(coreMainQueue, SerialQueue);

/**
 * The shared serial queue whose tasks start in an animation frame, for about half of the frame. A task that is submitted
 * during a frame waits for the next. Where no frames come, as in a hidden tab or on Node, a timer stands in.
 *
 * @example
 * rows$.pipe(receiveOn(frameQueue)).subscribe(render);
 */
export const frameQueue: SerialQueue = /* @__PURE__ */ complete(coreFrameQueue, SerialQueue);

/**
 * The shared serial queue whose tasks start when the page or the event loop has nothing else to do, and no other queue
 * has a task to start. One starts each second at least.
 *
 * @example
 * await idleQueue.run(() => buildIndex());
 */
export const idleQueue: SerialQueue = /* @__PURE__ */ complete(coreIdleQueue, SerialQueue);

/** The unlimited queue of that priority that everyone shares. */
export function globalQueue(priority: number = QoS.default): ConcurrentQueue {
  return complete(coreGlobalQueue(priority), ConcurrentQueue);
}
