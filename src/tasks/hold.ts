// A hold stops a queue while the other side is in trouble. This is all that the rest of the code knows of one.
import type { Hold } from '../engine/node.js';
import type { Wait } from './put-off.js';
import { taskOf, type Scope } from './scope.js';
import type { CallerFeature } from './submission.js';
import type { TaskQueue } from './task-queue.js';
import type { Task } from './task.js';

/** When a probe has shown that the trouble is over. */
export type ResumeOn = 'complete' | 'value' | 'start';

/** What has to be done before a failed task can succeed, such as renewing a token. */
export interface Recover {
  /** Failures with the same key share one run, and its outcome. Runs for different keys take turns. */
  readonly key: object;
  run(hold: TaskHold): unknown;
}

/**
 * Why a queue is held:
 *
 * - `delay`: a failure has asked for a wait.
 * - `recovery`: failed tasks wait for a `recover`, or for one of them to get through as the probe.
 * - `breaker`: the queue's breaker is open, and its next probe is not due. Meanwhile no failed task probes.
 */
export type HoldReason = 'delay' | 'recovery' | 'breaker';

/** What a failure brings to a hold. */
export interface Failure {
  readonly delay: number | Wait;
  readonly isBinding: boolean;
  readonly resumeOn: ResumeOn;
  readonly recover: Recover | undefined;
  /** Whether the failed task waits in the hold for a retry. If not, the delay and `recover` are for the other tasks. */
  readonly stays: boolean;
}

export interface TaskHold extends Hold {
  readonly queue: TaskQueue;
  /** False once the hold has been lifted. A later failure brings a new hold. */
  readonly isInForce: boolean;
  /** The hold is lifted when none is left. */
  readonly reasons: readonly HoldReason[];
  /** When the delay will be over, or `NaN` if a notifier decides that. */
  readonly due: number;
  /** The failed tasks. Each could end the hold, by starting and succeeding. */
  readonly tasks: ReadonlyMap<Task, { readonly recoverKey: object | undefined }>;
  /** The failed tasks that run in another task's slot. */
  readonly borrowers: ReadonlySet<Task>;
  /** The task that runs to find out whether the trouble is over. */
  readonly probe: Task | undefined;
  /** The probe or the `recover` that has to end before the hold can. */
  readonly underWay: Task | Scope | undefined;
  /** Called in the middle of each change to the hold, the lifting too, so it may only take note. */
  onChange: (() => void) | undefined;
  /** Lets a task past the hold. This is for what the probe or the `recover` submits, since the hold waits for that. */
  readonly admit: CallerFeature;
  /** An attempt of `task` has failed. */
  join(task: Task, failure: Failure): void;
  /** A failed task waits in the hold no longer or, as the probe, has `proved` that the trouble is over. */
  leave(task: Task, proved: boolean): void;
  /** Adds the reason `'breaker'`, or takes it away. */
  keepForBreaker(isKept: boolean): void;
  /** Gives up a `recover` that is under way. A new run begins if a failed task still needs one. */
  abort(): void;
}

/** The engine stores a queue's hold, and knows nothing of tasks. */
export const holdOn = (queue: TaskQueue): TaskHold | undefined => queue.hold as TaskHold | undefined;

/** All that a task, or a call of `recover`, has to do with holds. */
export interface HoldRole {
  /** The hold that the task waits in after a failure, or probes. */
  readonly failedIn?: TaskHold | undefined;
  /** The hold whose `recover` this is, or whose `recover` or probe waits for the task. */
  readonly worksFor?: TaskHold | undefined;
  /** The task has been let past the hold that it works for. It cannot be retried, since that hold waits for it. */
  readonly passesHold?: boolean;
  /** An open breaker neither stops nor fails the task. */
  readonly passesBreaker?: boolean;
}

const NO_ROLE: HoldRole = {};

export const roleOf = (subject: Task | Scope): HoldRole =>
  (subject.holdRole as HoldRole | undefined) ?? NO_ROLE;

export function changeRole(task: Task, change: HoldRole): void {
  task.holdRole = { ...roleOf(task), ...change };
}

export const isProbe = (task: Task): boolean => roleOf(task).failedIn?.probe === task;

/** The hold that waits for the code in `scope`. */
export function holdBehind(scope: Scope): TaskHold | undefined {
  const { failedIn, worksFor } = roleOf(taskOf(scope) ?? scope);
  const hold = failedIn ?? worksFor;
  return hold?.isInForce ? hold : undefined;
}
