// How the quotas that one process learns reach the others. A `RedisQueue` offers that, and `ServerLimits` takes it up.
import type { Cost } from '../../engine/meter.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import type { LearnedQuota } from './learned-quota.js';
import type { Reading } from './reading.js';

/** What a process counts of its own requests. Each list has one amount for each of `UNITS`. */
export interface OwnCounts {
  /** The room that a request of `cost` needs to start. */
  roomFor(cost: Cost | undefined): number[];
  underWay(): number[];
}

/** A request has ended. */
export interface Ending {
  /** `SharedLimits.step` when the request left. */
  readonly step: number;
  readonly roundTrip: number;
  /** What the server may have charged for the request, in each of `UNITS`. */
  readonly spent: readonly number[];
  /** Undefined if no response has come. */
  readonly answer?: {
    readonly readings: readonly Reading[];
    /** For how long the readings may keep the next request waiting, and each request after that one. */
    readonly longestWait: number;
    readonly maxDelay: number;
  };
}

/** Where the server's quotas are counted for all processes. It decides what starts, in place of the process's own count. */
export interface SharedLimits {
  /** Orders the answers of all processes. Those up to this step have come before any request that leaves now. */
  readonly step: number;
  /** The quota that the queue's next task waits for, if it waits for one. */
  readonly quotaInTheWay: LearnedQuota | undefined;
  /** Whether this process has been kept waiting by a learned quota for `ms`, and has sent nothing meanwhile. */
  hasWaited(ms: number): boolean;
  tell(ending: Ending): void;
}

/** For each queue that can share, how to begin. Nothing is shared until a request has that queue as its scope. */
export const sharers = /* @__PURE__ */ new WeakMap<TaskQueue, (own: OwnCounts) => SharedLimits>();
