import { guarded, reportUnhandled } from '../platform/report.js';
import type { Outcome } from './caller.js';
import { change } from './change.js';
import type { Task } from './task.js';
import type { QueueEventType, TaskQueue } from './task-queue.js';

/**
 * How a feature meets a task. Hooks come with the task's plan, are added to one task by `task.use`, or are added
 * by `queue.use` to all tasks of a queue and of those below. They are called in that order.
 *
 * `refuse` and `failed` are questions. The rest is news, which comes in the middle of a change: such a hook
 * leaves users' code, `fail` and `cancel` to `afterChange`. What it throws is reported, and the change goes on.
 */
export interface Hooks {
  /** An error, if the task is not to be accepted. */
  refuse?(task: Task): unknown;
  /** It is about to be counted. This is the time for `putOffReady`. */
  accepted?(task: Task): void;
  /** It has its place, and waits for a slot. */
  ready?(task: Task): void;
  /** It waits elsewhere or for something else now: in a lane, under a new target, for another cost, or no longer for another task. */
  moved?(task: Task): void;
  /** It has been let in, and `old` is about to be cancelled for it. */
  replaced?(task: Task, old: Task): void;
  /** For hooks on a queue: one more caller has come to wait for it. */
  joined?(task: Task): void;
  /** An attempt has its slot, and is about to run. */
  started?(task: Task): void;
  value?(task: Task): void;
  /** The attempt's outcome is known, or has ceased to count. */
  stopped?(task: Task): void;
  /** The attempt has failed. Says whether another follows. What it throws becomes the task's error. */
  failed?(task: Task, error: unknown): boolean;
  /** Told by the `failed` hook that is about to say yes. */
  retrying?(task: Task, error: unknown): void;
  /** The attempt has freed its slot. */
  released?(task: Task): void;
  /** The caller is about to hear its one answer. */
  answered?(task: Task, outcome: Outcome, detail: unknown): void;
  ended?(task: Task): void;
  /** For hooks on a queue: something has happened to that queue, or to one below. */
  changed?(queue: TaskQueue, change: QueueEventType, detail: unknown): void;
}

type Question = 'refuse' | 'failed';
export type News = Exclude<keyof Hooks, Question | 'joined' | 'changed'>;
type AnyHook = ((task: Task, a: unknown, b: unknown) => unknown) | undefined;

/** The first answer that is not a no. */
export function askHooks(task: Task, question: Question, detail?: unknown): unknown {
  let answer: unknown;
  eachHooks(task, (hooks) => (answer ||= (hooks[question] as AnyHook)?.(task, detail, undefined)));
  return answer;
}

export function tellHooks(task: Task, news: News, a: unknown, b: unknown): void {
  change(eachHooks, task, (hooks: Hooks) => {
    try {
      (hooks[news] as AnyHook)?.(task, a, b);
    } catch (error) {
      reportUnhandled(error);
    }
  });
}

/** The task's own hooks are not told: each of a crowd of callers may have added some. */
export function tellJoined(task: Task): void {
  change(eachQueueHooks, task, (hooks: Hooks) => guarded(() => hooks.joined?.(task)));
}

function eachHooks(task: Task, visit: (hooks: Hooks) => void): void {
  task.plan.hooks?.forEach(visit);
  task.ownHooks?.forEach(visit);
  eachQueueHooks(task, visit);
}

function eachQueueHooks(task: Task, visit: (hooks: Hooks) => void): void {
  for (let queue: TaskQueue | undefined = task.node; queue; queue = queue.target) queue.hooks?.forEach(visit);
}
