// All that an operator may do to a task. It is named here so that the task core can change without them.
import type { DispatchError, ErrorDetails } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import type { Dispatcher } from '../engine/dispatcher.js';
import { isInSlot } from '../engine/job.js';
import { excessOf } from '../features/cost.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import type { Attempt } from '../tasks/attempt.js';
import { subscriberOf, type Submission } from '../tasks/submission.js';
import { Context } from '../tasks/context.js';
import type { Hooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { watchStopping } from '../watchdog/stopping.js';
import type { CallPlan } from './submit.js';
import type { TaskContext } from './types.js';

export type { Submission, TaskQueue };
export { replace, startAfter, takeOver } from '../tasks/succession.js';
export type { Wait } from '../tasks/put-off.js';
export { prepare, revise, waitAlongside, type CallPlan } from './submit.js';

export const queueOf = (submission: Submission | undefined): TaskQueue | undefined => submission?.task.node;

/** The loop that starts the task, for work that has to come between two starts. */
export const dispatcherOf = (submission: Submission | undefined): Dispatcher =>
  (submission?.task.node ?? defaultClock).dispatcher;

/** If `subscriber` is the one with which a task follows its own work: the task's queue, and the subscriber of its caller. */
export function subscribedTask(
  subscriber: object,
): { queue: TaskQueue; resultsGoTo: object | undefined } | undefined {
  const task = (subscriber as { attempt?: Attempt }).attempt?.task;
  return task && { queue: task.node, resultsGoTo: subscriberOf(task) };
}

/** Whether the queue would turn a task like this one away now, because it has been closed, say. */
export const refusesNewcomers = (submission: Submission | undefined): boolean =>
  !!submission?.task.hasHooks && !!submission.task.refusal();

/** Whether every quota on the way could ever hold the plan's cost. */
export const canEverStart = (queue: TaskQueue, plan: CallPlan): boolean => !excessOf(plan.cost, queue);

/** Gives a task that has not started a plan that differs only in its cost. */
export function reprice(submission: Submission | undefined, plan: CallPlan): void {
  const task = submission?.task;
  if (task && task.plan !== plan && task.isLive && !task.attempt) task.revise(plan);
}

/** Warns if a stopped pipe waits for long for its `oldest` task. */
export const watchStoppedPipe = (oldest: () => Submission | undefined): Stop =>
  watchStopping(() => oldest()?.task);

/** Whether the task has one caller, and keeps its slot from its start to its end because nothing could retry it. */
export const runsOnce = (submission: Submission): boolean =>
  submission === submission.task && !submission.task.hasHooks;

/** Counts the slots that some tasks have, at each attempt. A task that callers share counts once. */
export class SlotCount implements Hooks {
  readonly #inSlots = new Set<Task>();

  /** `onStart` is called in the middle of a change, so it may only take note. */
  constructor(private readonly onStart?: () => void) {}

  get size(): number {
    return this.#inSlots.size;
  }

  include({ task }: Submission): void {
    if (!task.isLive) return;
    task.use(this);
    if (isInSlot(task)) this.started(task);
  }

  started(task: Task): void {
    this.#inSlots.add(task);
    this.onStart?.();
  }

  released(task: Task): void {
    this.#inSlots.delete(task);
  }
}

/** An attempt, as its own work sees it. */
export interface RunningAttempt {
  /** Calls `fn` as a part of the attempt, later than its synchronous part. */
  enter(fn: () => void): void;
  /** Keeps the slot taken until the function that this returns is called. */
  keepSlot(): () => void;
  /** Ends the attempt with one last value. */
  resolveWith(value: unknown): void;
}

export const attemptOf = (context: TaskContext): RunningAttempt => Context.attemptOf(context);

/** An error that names the task of `context` and its queue. */
export const errorOf = <E extends DispatchError>(
  context: TaskContext,
  Class: new (message: string, details: ErrorDetails) => E,
  fate: string,
  details?: ErrorDetails,
): E => Context.attemptOf(context).task.error(Class, fate, details);
