import type { Line } from '../engine/line.js';
import { Node } from '../engine/node.js';
import type { SchedulerClock } from '../platform/scheduler-clock.js';
import type { Attempt } from './attempt.js';
import type { Backlog } from './backlog.js';
import type { Listener } from './events.js';
import type { KeyedWork } from './keyed.js';
import type { Pass } from './plan.js';
import type { Task } from './task.js';

/** The public queue, as far as tasks need it. They hand it to users and never look inside. */
export interface QueueFace {
  /** @internal */
  withPass(pass: Pass): unknown;
}

let lastSerial = 0;

/** The serial number of the latest queue to be made. */
export const latestQueue = (): number => lastSerial;

/** A node of the engine, with what its tasks share. Each option's part is undefined until it is used. */
export class QueueCore extends Node {
  readonly serial = ++lastSerial;
  /** How messages about this queue begin. */
  readonly title: string;
  /** Undefined for the stand-in that `WorkItem.perform` runs on. */
  face: QueueFace | undefined = undefined;
  /** The parent, unless that is the hidden root. */
  target: QueueCore | undefined;
  /** The `priority` option. Without it, a view given as the target may supply one. */
  ownPriority: number | undefined = undefined;
  isClosed = false;
  /** `mainQueue` and the global queues, which outlive every test. */
  isShared = false;
  onDeadlock: 'warn' | 'error' | 'ignore' | undefined = undefined;
  backlog: Backlog | undefined = undefined;
  keys: Map<unknown, KeyedWork> | undefined = undefined;
  /** Attempts that hold a slot here and have nested work outstanding. */
  suspects: Set<Attempt> | undefined = undefined;
  /** The serial number of the last attempt to start before a `recover` succeeded here. */
  recoveredAfter = 0;
  listeners: readonly Listener[] | undefined = undefined;
  idleWaiters: (() => void)[] | undefined = undefined;
  /** Told when the queue goes idle, and when its suspensions change. */
  onRest: (() => void) | undefined = undefined;

  constructor(
    readonly label: string,
    readonly clock: SchedulerClock,
    target: QueueCore | undefined,
    line: Line,
    concurrency: number,
    priority?: number,
  ) {
    super(clock.dispatcher, target ?? clock.dispatcher.root, line, concurrency, priority);
    this.target = target;
    this.title = `Queue "${label}"`;
  }

  get isIdle(): boolean {
    return this.running + this.waiting === 0;
  }

  /** Whether a queue from here up has something to say about a new task. */
  hasDoor(): boolean {
    let core: QueueCore | undefined = this;
    while (core && !core.isClosed && !core.backlog && !core.isShared) core = core.target;
    return core !== undefined;
  }

  /** This queue and every target above it. */
  path(): QueueCore[] {
    const path: QueueCore[] = [this];
    for (let core = this.target; core; core = core.target) path.push(core);
    return path;
  }

  /** The tasks here and below, oldest first, after those that are not ready. */
  tasks(): Task[] {
    return this.subtree()
      .flatMap((core) => core.jobs() as Task[])
      .sort((a, b) => a.age - b.age);
  }

  /** Answers `whenIdle` here and above, wherever no task is left. */
  noticeIdle(): void {
    for (let core: QueueCore | undefined = this; core?.isIdle; core = core.target) {
      core.onRest?.();
      const waiters = core.idleWaiters;
      core.idleWaiters = undefined;
      if (waiters) for (const resolve of waiters) resolve();
    }
  }
}
