import type { Keys } from '../features/key/key.js';
import type { KeyState } from '../features/key/shared-task.js';
import type { DeclaredQuota } from '../sync/quota.js';
import type { Methods } from '../tasks/feature.js';
import type { Task } from '../tasks/task.js';
import { TaskQueue } from '../tasks/task-queue.js';
import { NEEDS, NO_FEATURES, type FeatureSet } from './feature-set.js';

let lastSerial = 0;

/** The serial number of the latest queue to be made. */
export const latestQueue = (): number => lastSerial;

/** The errors that say a feature is missing. Such an error is a fault of the program, and no failure of one task. */
export const missingFeatures = /* @__PURE__ */ new WeakSet<object>();

/** What a queue and all its views share. */
export class QueueCore extends TaskQueue {
  readonly serial = ++lastSerial;
  features = NO_FEATURES;
  /** The `priority` option. Without that option, a view given as the target may supply one. */
  ownPriority: number | undefined = undefined;
  /** That of `rateLimit`, if there is one, and then those of the option `quotas`. */
  quotas: readonly DeclaredQuota[] | undefined = undefined;
  isFair = false;
  isClosed = false;
  /** `mainQueue` and the other queues that everyone shares, which outlive every test. */
  isShared = false;
  /** What `cancelAll` stops besides tasks, here and below. */
  cancellers: Set<() => void> | undefined = undefined;
  /** Told of the promise that `run` is about to return. */
  onRun: ((task: Task, promise: Promise<unknown>) => void) | undefined = undefined;
  #keys: Keys | undefined;

  get keys(): Keys {
    return (this.#keys ??= new Map<unknown, KeyState>());
  }

  /** Whether `close()` has been called on this queue or on a target. */
  get isUnderClose(): boolean {
    return this.path().some(({ isClosed }) => isClosed);
  }

  addQuota(quota: DeclaredQuota): void {
    this.quotas = [...(this.quotas ?? []), quota];
  }

  /** Replaces the queue's features with a set that begins with the same, and installs those that are new. */
  setFeatures(features: FeatureSet, options: object): void {
    const had = this.features.list.length;
    this.features = features;
    for (const { parts } of features.list.slice(had)) parts.install?.(this, options);
  }

  /**
   * Call before acting on an option or a member. Returns what the members do.
   *
   * @throws TypeError if `what` needs a feature that this queue lacks.
   */
  need(what: string): Methods {
    const error = this.lackFor(what);
    if (!error) return this.features.methods as Methods;
    missingFeatures.add(error);
    throw error;
  }

  /** The error that names what to import, if `what` needs a feature that this queue lacks. */
  lackFor(what: string): TypeError | undefined {
    const name = NEEDS[what];
    if (!name || this.features.has(name)) return undefined;
    const wayOut = this.isShared
      ? `Import this queue from 'rx-dispatch', where it has ${name}`
      : `Import { ${name} } from 'rx-dispatch/core', and add it to the queue's "features"`;
    return new TypeError(`${this.title}: "${what}" needs a feature. ${wayOut}.`);
  }
}
