import type { Stop } from '../engine/clock.js';
import type { Line } from '../engine/line.js';
import { Node } from '../engine/node.js';
import { guarded } from '../platform/report.js';
import type { SchedulerClock } from '../platform/scheduler-clock.js';
import { change } from './change.js';
import type { Hooks } from './hooks.js';
import type { Task } from './task.js';

/**
 * A queue's transitions:
 *
 * - `suspended`, `resumed`: the first `suspend()` and the last `resume()`.
 * - `held`, `recovering`, `recovered`, `lifted`: a suspending retry or an open breaker holds it, `recover` begins
 *   and ends (however it ends), and the hold is over.
 * - `throttled`, `unthrottled`: its next task has a slot to go to, and waits for one of its `quotas` or for a quota
 *   learned from a server's headers; and no longer.
 * - `paced`: its pace has begun to limit it, has moved that `limit` by a fifth or more, or limits it no longer.
 * - `breakerOpened`, `breakerClosed`: its breaker has opened, and has closed. Probes in between bring neither.
 * - `redisLost`, `redisBack`: a `RedisQueue` cannot use Redis, and can again.
 * - `retargeted`: `setTarget` has moved it. The targets that it left hear of it too.
 * - `closed`: `close()` was called.
 */
export type QueueEventType =
  | 'suspended'
  | 'resumed'
  | 'held'
  | 'recovering'
  | 'recovered'
  | 'lifted'
  | 'throttled'
  | 'unthrottled'
  | 'paced'
  | 'breakerOpened'
  | 'breakerClosed'
  | 'redisLost'
  | 'redisBack'
  | 'retargeted'
  | 'closed';

/** The fields that only some events have. `QueueEvent` documents them. */
export interface EventDetail {
  readonly error?: unknown;
  readonly quota?: unknown;
  readonly limit?: number;
}

/** A `Breaker`, as far as the rest of the code knows one. */
export interface QueueBreaker {
  readonly isOpen: boolean;
  /** The breaker is open, and has tasks wait until its patience is over. */
  readonly keepsTasks: boolean;
  readonly patience: number;
  /** As in "waits for ...". */
  readonly obstacle: string;
  /** Whether `error` is the one with which the breaker has failed `task`. */
  hasRefused(task: Task, error: unknown): boolean;
  /** How long until it remembers nothing worth keeping an idle queue for. */
  emptiesIn(): number;
}

/** Hears of what happens to a queue that tasks have yet to come to. Hooks would slow down every task there. */
export interface QueueListener {
  /** `close()` has been called on `queue`, and waits for what this returns. */
  closed(queue: TaskQueue): Promise<void> | undefined;
  /** A barrier is about to take its place. This is news, as in `Hooks`. */
  beforeBarrier?(): void;
}

/** The stretches of time in which long work runs, with a turn of the event loop between them. */
export interface Slices {
  /** Whether the present slice is over. */
  mustYield(): boolean;
  /** Resolves at once, or in the next slice if this one is over. */
  yieldIfDue(): Promise<void>;
  /** A task that is about to be submitted goes on with the work of an earlier one, and is due as soon as that was. */
  addSequel?(task: Task): void;
}

/** A node of the engine, with what its tasks need. */
export class TaskQueue extends Node {
  /** How messages about this queue begin. */
  readonly title: string;
  /** What users are handed. Undefined for the stand-in that `WorkItem.perform` runs on. */
  publicQueue: object | undefined = undefined;
  /** The parent, unless that is the hidden root. */
  target: this | undefined;
  hooks: Set<Hooks> | undefined = undefined;
  listeners: Set<QueueListener> | undefined = undefined;
  /** The age of the youngest barrier that has taken its place here. */
  latestBarrier = 0;
  /** Hooks for each task here and below that has a `cost`. Whatever counts costs on this queue sets them. */
  costHooks: Hooks | undefined = undefined;
  breaker: QueueBreaker | undefined = undefined;
  /** For the tasks here and below, in place of the clock's. */
  ownSlices: Slices | undefined = undefined;
  hasPace = false;
  backlogLimit = Infinity;
  /** A `KeyedQueues` has this queue for one of its keys. */
  isOfKey = false;
  onDeadlock: 'warn' | 'error' | 'ignore' | undefined = undefined;
  /** The tasks here and below that run in another's slot, or wait to. With `abandon` they can outlast it. */
  borrowers = 0;
  idleWaiters: (() => void)[] | undefined = undefined;
  /** Told when the queue goes idle, and when its suspensions change. */
  onIdleOrSuspend: (() => void) | undefined = undefined;

  constructor(
    readonly label: string,
    readonly clock: SchedulerClock,
    target: TaskQueue | undefined,
    line: Line,
    concurrency: number,
    priority?: number,
  ) {
    super(clock.dispatcher, target ?? clock.dispatcher.root, line, concurrency, priority);
    this.target = target as this | undefined;
    this.title = `Queue "${label}"`;
  }

  get isIdle(): boolean {
    return this.running + this.waiting + this.borrowers === 0;
  }

  get isSuspended(): boolean {
    return this.suspensions > 0 || this.hold !== undefined || !!this.breaker?.isOpen;
  }

  /** The nearest open breaker, from this queue up. */
  get openBreaker(): QueueBreaker | undefined {
    return this.path().find(({ breaker }) => breaker?.isOpen)?.breaker;
  }

  get slices(): Slices {
    return this.ownSlices ?? this.target?.slices ?? this.clock;
  }

  /** The last of its targets, or itself. */
  get top(): TaskQueue {
    return this.path().pop() ?? this;
  }

  /** Adds hooks to every task here and below, until the function that this returns is called. */
  use(hooks: Hooks): Stop {
    (this.hooks ??= new Set()).add(hooks);
    return () => {
      if (this.hooks?.delete(hooks) && this.hooks.size === 0) this.hooks = undefined;
    };
  }

  /** Whether a queue from here up has hooks. */
  hasHooks(): boolean {
    let queue: TaskQueue | undefined = this;
    while (queue !== undefined && queue.hooks === undefined) queue = queue.target;
    return queue !== undefined;
  }

  /** Tells the hooks of `audience` what has happened to this queue. */
  announce(event: QueueEventType, detail?: EventDetail, audience: TaskQueue[] = this.path()): void {
    const tell = (hooks: Hooks): void => guarded(() => hooks.changed?.(this, event, detail));
    change(() => audience.forEach(({ hooks }) => hooks?.forEach(tell)));
  }

  /** This queue and every target above it. */
  path(): this[] {
    const path = [this];
    for (let queue = this.target; queue; queue = queue.target) path.push(queue);
    return path;
  }

  /** The tasks here and below, oldest first, after those that are not ready. */
  tasks(): Task[] {
    return this.subtree()
      .flatMap((queue) => queue.jobs() as Task[])
      .sort((a, b) => a.age - b.age);
  }
}
