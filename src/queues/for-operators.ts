// All that an operator may do to a task. It is named here so that the task core can change without them.
import type { DispatchError, ErrorDetails } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { isInSlot } from '../engine/job.js';
import { SerialLine } from '../engine/serial-line.js';
import { samplesItself, SUCCESS, tellSample } from '../failures/samples.js';
import { excessOf } from '../features/cost.js';
import type { Attempt } from '../tasks/attempt.js';
import type { Caller } from '../tasks/caller.js';
import { currentTasks } from '../tasks/submitters.js';
import type { Submission } from '../tasks/submission.js';
import { Context } from '../tasks/context.js';
import type { Hooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';
import type { QueueListener, TaskQueue } from '../tasks/task-queue.js';
import { watchStopping } from '../watchdog/stopping.js';
import type { QueueCore } from './queue-core.js';
import type { CallPlan } from './submit.js';
import type { TaskContext } from './types.js';

export type { QueueListener, Submission, TaskQueue };
export { BarrierWatch, mayReplace } from '../tasks/fences.js';
export { LongRun } from '../tasks/long-run.js';
export type { TaskStatus } from '../tasks/status.js';
export { Tracker } from '../tasks/tracker.js';
export { endOf, exemptFromBacklog, replace, startAfter, takeOver } from '../tasks/succession.js';
export type { Wait } from '../tasks/put-off.js';
export { onAction } from './queue-action.js';
export { prepare, revise, waitAlongside, type CallPlan } from './submit.js';

export const queueOf = (submission: Submission | undefined): TaskQueue | undefined => submission?.task.node;

/** A task, as the code in its work sees it. */
export interface RunningWork {
  /** The same for the same task. */
  readonly id: object;
  readonly queue: TaskQueue;
  /** Whoever has submitted the task. If callers share the task, the first of those. */
  readonly caller: Caller | undefined;
  /** Calls back when the task has freed its slot. The callback may only take note. */
  onReleased(callback: () => void): Stop;
}

function workOf(task: Task): RunningWork {
  let caller: Caller | undefined = task.caller;
  while (caller && 'caller' in caller) caller = caller.caller as Caller | undefined;
  return { id: task, queue: task.node, caller, onReleased: (callback) => task.once('released', callback) };
}

/** The task that follows its own work with `subscriber`, if one does. */
export function workSubscribedBy(subscriber: object): RunningWork | undefined {
  const task = (subscriber as { attempt?: Attempt }).attempt?.task;
  return task && workOf(task);
}

/** The tasks for which the code on the stack is known to work. */
export const currentWork = (): RunningWork[] => currentTasks().map(workOf);

/** Whether the task's caller has yet to be answered. */
export const isLive = (submission: Submission | undefined): boolean => !!submission?.task.isLive;

/**
 * Whether the task waits for a slot of `common`, or for its delay, and not behind other tasks on its way there. With no
 * `common`, such a task waits only for the dispatcher.
 */
export function waitsForSlotOf(submission: Submission | undefined, common: TaskQueue | undefined): boolean {
  const task = submission?.task;
  if (task?.state !== 'ready') return task?.state === 'pending';
  if (task.node === common) return !task.isBlocked;
  let branch = task.node;
  while (branch.target !== common && branch.target) branch = branch.target;
  return branch.offer.job !== undefined;
}

/** Wraps the work of a scheduler action, and tells of its end. Returns the action's queue. */
export function followAction(
  { task }: Submission,
  follower: { around(work: () => void): void; ended(): void },
): TaskQueue {
  task.use({ around: (_, work) => follower.around(work), ended: () => follower.ended() });
  return task.node;
}

/** Before a task is submitted: it goes on with the work of an earlier one, and so need not wait for another animation frame. */
export const markAsSequel = ({ task }: Submission): void => task.node.slices.addSequel?.(task);

/** Whether the queue would turn a task like this one away now, because it has been closed, say. */
export const refusesNewcomers = (submission: Submission | undefined): boolean =>
  !!submission?.task.hasHooks && !!submission.task.refusal();

export const isSerial = (queue: TaskQueue): boolean => queue.line instanceof SerialLine;

/** Whether `close()` has been called on the queue or on a target. */
export const isClosed = (queue: TaskQueue): boolean => (queue as QueueCore).isUnderClose;

/** The queue whose open breaker has failed this very task with `error`, if one has. */
export const refuserOf = (submission: Submission | undefined, error: unknown): TaskQueue | undefined =>
  submission?.task.node.path().find(({ breaker }) => breaker?.hasRefused(submission.task, error));

/** Tells `listener` of the queue and of its targets, until the returned function is called. */
export function listenTo(queue: TaskQueue, listener: QueueListener): Stop {
  const path = queue.path();
  for (const each of path) (each.listeners ??= new Set()).add(listener);
  return () => {
    for (const each of path)
      if (each.listeners?.delete(listener) && each.listeners.size === 0) each.listeners = undefined;
  };
}

/** From now on, paces and breakers hear of a failure of the task only if `counts` says so, or throws. */
export function countOnlyIf({ task }: Submission, counts: (error: unknown) => boolean): void {
  task.use({
    stopped(_, outcome, error) {
      try {
        if (outcome === 'failed' && !counts(error)) keepFromSamplers(task);
      } catch {
        // Whoever has asked for this gets the same error when it sees to the failure.
      }
    },
  });
}

/** Tells paces and breakers that the running attempt has got through, though it is about to fail. */
export function countAsSuccess(context: TaskContext): void {
  const { task } = Context.attemptOf(context);
  keepFromSamplers(task);
  tellSample(task, SUCCESS);
}

const keepFromSamplers = (task: Task): Stop => task.once('released', samplesItself(task.attempt as Attempt));

/** Whether every quota on the way could ever hold the plan's cost. */
export const canEverStart = (queue: TaskQueue, plan: CallPlan): boolean => !excessOf(plan.cost, queue);

/** Gives a task a plan that differs only in its cost, for the attempts that have not begun. The task keeps its async context. */
export function reprice(submission: Submission | undefined, plan: CallPlan): void {
  const task = submission?.task;
  if (task && task.plan !== plan && task.isLive) task.revise(plan, task.context);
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

  /** `onChange` is called in the middle of a change, so it may only take note. */
  constructor(private readonly onChange: () => void) {}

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
    this.onChange();
  }

  released(task: Task): void {
    this.#inSlots.delete(task);
    this.onChange();
  }
}

/** An attempt, as its own work sees it. */
export interface RunningAttempt {
  /** Whether the attempt's outcome would be the task's. It is not after a timeout, say. */
  readonly counts: boolean;
  /** Calls `fn` as a part of the attempt, later than its synchronous part. */
  enter(fn: () => void): void;
  /** Keeps the slot taken until the function that this returns is called. */
  keepSlot(): () => void;
  /** Ends the attempt with one last value. */
  resolveWith(value: unknown): void;
}

/** Whether a failure of this attempt could be followed by another attempt. */
export const mayBeRetried = (context: TaskContext): boolean => Context.attemptOf(context).task.hasHooks;

export const attemptOf = (context: TaskContext): RunningAttempt => Context.attemptOf(context);

/** An error that names the task of `context` and its queue. */
export const errorOf = <E extends DispatchError>(
  context: TaskContext,
  Class: new (message: string, details: ErrorDetails) => E,
  fate: string,
  details?: ErrorDetails,
): E => Context.attemptOf(context).task.error(Class, fate, details);
