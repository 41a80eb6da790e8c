import type { Stop } from '../engine/clock.js';
import type { Keys } from '../features/key/key.js';
import type { KeyState } from '../features/key/shared-task.js';
import type { Quota } from '../sync/quota.js';
import { TaskQueue } from '../tasks/task-queue.js';

let lastSerial = 0;

/** The serial number of the latest queue to be made. */
export const latestQueue = (): number => lastSerial;

/** What a queue and all its views share. */
export class QueueCore extends TaskQueue {
  readonly serial = ++lastSerial;
  /** The `priority` option. Without it, a view given as the target may supply one. */
  ownPriority: number | undefined = undefined;
  quotas: readonly Quota[] | undefined = undefined;
  isFair = false;
  isClosed = false;
  /** `mainQueue` and the global queues, which outlive every test. */
  isShared = false;
  /** What `cancelAll` stops besides tasks, here and below. */
  cancellers: Set<() => void> | undefined = undefined;
  #keys: Keys | undefined;

  get keys(): Keys {
    return (this.#keys ??= new Map<unknown, KeyState>());
  }

  /** For work that has outlasted its task: `cancelAll`, here or on a target, calls `cancel`. */
  onCancelAll(cancel: () => void): Stop {
    const sets = this.path().map((core) => (core.cancellers ??= new Set()).add(cancel));
    return () => sets.forEach((set) => set.delete(cancel));
  }
}
