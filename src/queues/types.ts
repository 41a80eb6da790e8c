import type { Observable, ObservableInput, SchedulerLike } from 'rxjs';
import type { Cost } from '../engine/meter.js';
import type { TaskEventType, TaskInfo } from '../features/events.js';
import type { Breaker } from '../failures/breaker.js';
import type { Pace } from '../pace/pace.js';
import type { DispatchGroup } from '../sync/dispatch-group.js';
import type { Quota, ReadonlyQuota } from '../sync/quota.js';
import type { Feature } from '../tasks/feature.js';
import type { QueueEventType } from '../tasks/task-queue.js';
import type { DispatchQueue } from './dispatch-queue.js';
import type { Queue } from './queue.js';

/** What a task's function may return: a value, a promise, or an Observable, read as by `lastValueFrom`. */
export type TaskResult<T> = T | PromiseLike<T> | Observable<T>;

/** What a function that returns `R` gives. */
export type ResultOf<R> = R extends Observable<infer T> ? T : Awaited<R>;

export type { Cost };

/** What a task's function is handed. Each attempt gets its own. */
export interface TaskContext {
  /** Aborts when the task is cancelled or times out. Hand it to `fetch` and the like. */
  readonly signal: AbortSignal;
  /** 1 for the first attempt, 2 for the first retry. */
  readonly attempt: number;
  /** The queue that the task was submitted to. */
  readonly queue: DispatchQueue;
  /** The task's own priority, else the nearest queue's up the tree, else 0. */
  readonly priority: number;
  /**
   * For a long loop to await. It keeps the slot, waits for the next time slice if this one is over, and rejects
   * if the task has been cancelled or has timed out.
   */
  readonly yield: () => Promise<void>;
  /**
   * Says how far this attempt has come, from 0 to 1, for its `TaskStatus` and its group's `fraction$`. A number outside
   * that range is clamped, and `NaN`, as from an empty file, is ignored.
   */
  readonly progress: (fraction: number) => void;
  /**
   * Replaces this attempt's estimate, for the units that `cost` names, even after it has ended. A refund can be spent
   * at once, and an overrun is a debt that later tasks wait for. An amount of `undefined` or `null` leaves the estimate.
   *
   * @throws TypeError if no quota on the task's way counts one of the units.
   */
  readonly setCost: (cost: Readonly<Record<string, number | null | undefined>>) => void;
}

export interface TaskOptions {
  /** The task's name in errors, events and traces. Default: the name of the function given to `run`, `defer` or `dispatch`. */
  label?: string | undefined;
  /** Any finite number; higher starts first. Default: the nearest queue's up the tree, else 0. */
  priority?: number | undefined;
  /** Wait for the older tasks of the queue, run alone, and hold back all younger ones. */
  barrier?: boolean | undefined;
  /** Be ready only after these milliseconds, or at this time. The task holds no slot and no place meanwhile. */
  delay?: number | Date | undefined;
  /** Fail an attempt with `TimeoutError` this long after its start. `retry` may repeat the task once the slot is free. */
  timeout?: number | undefined;
  /**
   * Fail with `TimeoutError` if the task has not started this long after becoming ready. A task that fails this way uses
   * no quota, and is not retried.
   */
  maxWait?: number | undefined;
  /**
   * What each attempt spends of the quotas on its way. The task waits until that fits them all, and fails with a
   * `RangeError` if it never can. A unit that none of them counts is a `TypeError`.
   */
  cost?: Cost | undefined;
  /** Cancels the task; the caller gets `signal.reason`. Any number of tasks can share one. */
  signal?: AbortSignal | undefined;
  /** On cancel or timeout, free the slot at once, though the promise has not settled. It may then overlap the next task. */
  abandon?: boolean | undefined;
  /** A group that the task is in from its submission to its end. */
  group?: DispatchGroup | undefined;
  /** Two tasks of one key, compared as in a `Map`, never overlap on a queue. See `onDuplicate`. */
  key?: unknown;
  /**
   * If a task with this key waits or runs: `'join'` (default) shares its outcome from its latest value on, at the
   * highest priority of the callers that it has now, and the work stops when all its callers have gone. An item with
   * dependencies joins only once those are done. `'replace'` cancels the old task, and its subscribers just complete.
   * No queue or group is empty in between, and if the newcomer is refused at once, the old task stays.
   */
  onDuplicate?: 'join' | 'replace' | undefined;
  /**
   * Try again after a failure. `3` means `{ count: 3 }`: three retries, after 1, 2 and 4 s. In a list of rules, the first
   * whose `when` accepts a failure handles it, and each counts its own attempts.
   */
  retry?: number | RetryOptions | readonly RetryOptions[] | undefined;
  /**
   * If the submitter already runs on this queue, run in its slot. Rate limits and quotas still apply, and a
   * barrier only shares the slot of a task that runs alone.
   */
  reentrant?: boolean | undefined;
  /** Leave the submitter's async context behind, and never count as its nested work. */
  detached?: boolean | undefined;
}

/** The options of a retry rule that go with any others. */
export interface RetrySettings {
  /** Retries after the first attempt, up to `Infinity`. Default 3. */
  count?: number | undefined;
  /** Whether to retry this failure. Default: every error. A cancellation is never retried. */
  when?(this: void, error: unknown, attempt: number): boolean;
  /**
   * How long to wait: milliseconds, or a function that gives milliseconds, a `Date`, a notifier as in RxJS's
   * `retry`, or `undefined` for the default. That is 0 with `recover`, else 1 s doubling up to 30 s.
   */
  delay?: number | RetryDelayFunction | undefined;
  /**
   * Lift the hold when the probe completes (default), at its first value, for streams that never complete, or when it
   * starts, so that one slow upload does not stop everyone. `'value'` is not the default because Angular's interceptors
   * emit an event before any answer has come.
   */
  resumeOn?: 'complete' | 'value' | 'start' | undefined;
  /** As in RxJS's `retry`: a value sets the count and the backoff back to the beginning. */
  resetOnSuccess?: boolean | undefined;
}

/** A retry rule. `recover` and `binding` need a hold, so neither goes with `suspend: false`. */
export type RetryOptions = RetrySettings &
  (
    | {
        /**
         * A failure means that everyone would fail now. Hold the task's own queue (`true`), or a target above it, until
         * one retry, the probe, has got through.
         */
        suspend?: true | Queue | undefined;
        /**
         * Runs once for all failed tasks, after the delay and before the probe; it implies `suspend`. It may return a
         * promise or an Observable. What it submits at once, or at any time through `queue`, passes the hold.
         */
        recover?(this: void, error: unknown, queue: Queue): unknown;
        /**
         * The delay is the other side's order, not a guess. It implies `suspend`, and holds the queue for its whole time:
         * after the last attempt too, and when the task has been cancelled. `cancelAll()` lifts it.
         */
        binding?: boolean | undefined;
      }
    | {
        suspend?: boolean | Queue | undefined;
        recover?: undefined;
        binding?: false | undefined;
      }
  );

/** A method's type, so that a function which names the error type that it expects is accepted. */
export type RetryDelayFunction = {
  delay(error: unknown, attempt: number): number | Date | ObservableInput<unknown> | undefined;
}['delay'];

export interface QueueOptions {
  /** The queue's name in errors, events and traces. */
  label?: string | undefined;
  /** The queue whose limits also apply. A view's priority becomes the default here. */
  target?: Queue | undefined;
  /** The default for its tasks. */
  priority?: number | undefined;
  /** How many turns it gets in a `fair` target, for each that a queue of share 1 gets. From 0.000001 up; default 1. */
  share?: number | undefined;
  /** Start with one `suspend()` in force. */
  suspended?: boolean | undefined;
  /** At most `limit` starts in any window of `per` milliseconds, retries included: short for one quota of starts. */
  rateLimit?: { limit: number; per: number } | undefined;
  /** Limits on what tasks here and below may spend. A `Quota` belongs to one queue. */
  quotas?: readonly Quota[] | undefined;
  /** Finds out how much the other side can take, and slows the tasks here and below to that. */
  pace?: Pace | undefined;
  /** Holds the tasks here and below, or fails them fast, while the other side is down. */
  breaker?: Breaker | undefined;
  /**
   * At most `limit` tasks, with the queues below, that have never started and cannot start now. `overflow` says
   * which task fails with `QueueFullError`:
   *
   * - `'reject'`, the default: the newcomer.
   * - `'dropOldest'`: the oldest.
   * - `'dropLeastUrgent'`, the default on a `fair` queue: the task of the lowest priority. Among those it takes the child
   *   that has the most waiting for its `share`, and then the newest task.
   */
  backlog?: { limit: number; overflow?: 'reject' | 'dropOldest' | 'dropLeastUrgent' | undefined } | undefined;
  /**
   * What to do when work that a task submits here cannot end until that task ends. `'warn'` prints a warning
   * after 2 s, and `'error'` fails the work with `DeadlockError`. Default: the target's, else `'warn'`.
   */
  onDeadlock?: 'warn' | 'error' | 'ignore' | undefined;
  /** The scheduler to take time and wake-ups from. Default: the target's. A tree has one clock. */
  clock?: SchedulerLike | undefined;
  /**
   * What a queue of `rx-dispatch/core` can do beyond the basics, such as `[retries, keys]`. They are this queue's own,
   * and its children do not inherit them. A queue of `rx-dispatch` has them all.
   */
  features?: readonly Feature[] | undefined;
}

export interface ConcurrentQueueOptions extends QueueOptions {
  /** How many tasks may run at once. Default `Infinity`. */
  concurrency?: number | undefined;
  /**
   * At equal priority its children take turns, in proportion to their `share`, and its own tasks count as one more
   * child. Without it the oldest task goes first, however many its queue has.
   */
  fair?: boolean | undefined;
}

/**
 * The defaults that a view gives to all that is submitted through it. Scheduler actions take only `priority` and
 * `barrier`, and a view with any but `priority` cannot be a `target`.
 */
export type ViewOptions = Pick<
  TaskOptions,
  'priority' | 'barrier' | 'retry' | 'timeout' | 'maxWait' | 'abandon' | 'cost'
>;

/** A queue's counts, with the queues below it. */
export interface QueueState {
  readonly running: number;
  readonly waiting: number;
  readonly suspended: boolean;
}

/** The fields that only some types of event have. */
interface EventFields {
  failed: { readonly error: unknown };
  retrying: { readonly error: unknown };
  /** `error` is there if `recover` has failed. */
  recovered: { readonly error?: unknown };
  /** `error` is the last failure. */
  breakerOpened: { readonly error: unknown };
  /** `error` says what is wrong. */
  redisLost: { readonly error: unknown };
  /** `quota` is what the queue waits for, or has waited for. */
  throttled: { readonly quota: ReadonlyQuota };
  unthrottled: { readonly quota: ReadonlyQuota };
  /** `limit` is how many tasks the pace lets run at once, or `Infinity` if it limits the queue no longer. */
  paced: { readonly limit: number };
}

type FieldsOf<Type> = Type extends keyof EventFields ? EventFields[Type] : unknown;

/** One member for each type. A field that a type lacks is `undefined`, so that any event can be destructured. */
type EventOf<Type, Subject> = Type extends unknown
  ? {
      readonly type: Type;
      /** By the queue's clock. */
      readonly time: number;
      /** For a task, the queue that the task was submitted to. */
      readonly queue: DispatchQueue;
    } & Subject &
      FieldsOf<Type> & {
        readonly [Name in Exclude<'error' | 'quota' | 'limit', keyof FieldsOf<Type>>]?: undefined;
      }
  : never;

/** A transition of a task. */
export type TaskEvent = EventOf<TaskEventType, { readonly task: TaskInfo }>;

/** A transition of a queue. */
export type QueueEvent = EventOf<QueueEventType, { readonly task?: undefined }>;

/** What `events$` emits. A check of `type` narrows the other fields. */
export type DispatchEvent = TaskEvent | QueueEvent;
