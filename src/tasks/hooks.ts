import { guarded, reportUnhandled } from '../platform/report.js';
import type { Outcome } from './caller.js';
import { change } from './change.js';
import type { Task } from './task.js';
import type { EventDetail, QueueEventType, TaskQueue } from './task-queue.js';

/** A queue's say on a failure: it is `forbidden` to retry, or a retry is `free` and uses up none of the task's count. */
export type RetrySay = 'forbidden' | 'free' | undefined;

/**
 * How a feature meets a task. Hooks come with the task's plan, are added to one task by `task.use`, or are added
 * by `queue.use` to all tasks of a queue and of those below. They are called in that order.
 *
 * `refuse`, `failed`, `judgeRetry` and `describeWait` are questions, and `around` runs the work. The rest is news, which comes in the
 * middle of a change: such a hook leaves users' code, `fail` and `cancel` to `afterChange`. What it throws is
 * reported, and the change goes on.
 */
export interface Hooks {
  /** Returns an error, if the task is not to be accepted. */
  refuse?(task: Task): unknown;
  /** The task is about to be counted. This is the time for `putOffReady`. */
  accepted?(task: Task): void;
  /** The task has its place, and waits for a slot. */
  ready?(task: Task): void;
  /** The task waits for something else now: in a lane, under a new target, for another cost, or no longer for another task. */
  moved?(task: Task): void;
  /** The task waits on in its place, for a newer value of `latestMap`. */
  revised?(task: Task): void;
  /** The task has been let in, and `old` is about to be cancelled to make way for it. */
  replaced?(task: Task, old: Task): void;
  /** For hooks on a queue: one more caller has come to wait for the task. */
  joined?(task: Task): void;
  /** An attempt has its slot, and is about to run. */
  started?(task: Task): void;
  /**
   * Wraps the attempt's work, as in an async context or a zone. Call `work` before returning. It covers the task's
   * function and the subscription to what that returns; each later step of a `chain` is wrapped too. If the hook throws
   * or leaves `work` out, the work still runs.
   */
  around?(task: Task, work: () => void): void;
  /** The running attempt has emitted a value. */
  value?(task: Task): void;
  /**
   * The attempt has ended with `outcome`, after `task.attempt.duration`. This comes once for each attempt, whether or
   * not the task is retried. `detail` is the last value, the error or the `Cancellation`. A timeout is a failure.
   */
  stopped?(task: Task, outcome: Outcome, detail: unknown): void;
  /** The work itself says how the other side has fared. `sample` is a `Sample` of `overload/samples.ts`. */
  sampled?(task: Task, sample: unknown): void;
  /** The attempt has failed. Says whether another follows. What this hook throws becomes the task's error. */
  failed?(task: Task, error: unknown): boolean;
  /**
   * Asked by whatever retries the task, about a failure that it could retry. `failure` is the error or, for a request,
   * the ruling on its response. `retries` is how many the task has of its own, and no answer makes a task be repeated
   * that has none.
   */
  judgeRetry?(task: Task, failure: unknown, retries: number): RetrySay;
  /** For `describe()`: what a failed task waits for, if this feature keeps the task from being ready. */
  describeWait?(task: Task): string | false;
  /** Told by the `failed` hook that is about to say yes. */
  retrying?(task: Task, error: unknown): void;
  /** The attempt has freed its slot. */
  released?(task: Task): void;
  /** The caller is about to hear its one answer. */
  answered?(task: Task, outcome: Outcome, detail: unknown): void;
  /** The caller has its answer, and the task has no slot. */
  ended?(task: Task): void;
  /** For hooks on a queue: something has happened to that queue, or to a queue below it. */
  changed?(queue: TaskQueue, change: QueueEventType, detail: EventDetail | undefined): void;
}

type Question = 'refuse' | 'failed' | 'describeWait';
export type News = Exclude<keyof Hooks, Question | 'judgeRetry' | 'around' | 'joined' | 'changed'>;
type AnyHook = ((task: Task, a: unknown, b: unknown) => unknown) | undefined;

/** The first answer that is not a no. */
export function askHooks(task: Task, question: Question, detail?: unknown): unknown {
  let answer: unknown;
  eachHooks(task, (hooks) => (answer ||= (hooks[question] as AnyHook)?.(task, detail, undefined)));
  return answer;
}

/** Asks every hook. One that forbids the retry outweighs any that make it free. */
export function sayOnRetry(task: Task, failure: unknown, retries: number): RetrySay {
  const says: RetrySay[] = [];
  eachHooks(task, (hooks) => guarded(() => says.push(hooks.judgeRetry?.(task, failure, retries))));
  return says.includes('forbidden') ? 'forbidden' : says.find(Boolean);
}

/** Calls `work` once, inside every `around` hook. The hook that comes last is the outermost. */
export function runAround(task: Task, work: () => void): void {
  eachHooks(task, (hooks) => {
    if (hooks.around) work = wrapped(hooks, task, work);
  });
  work();
}

/** `work` inside the hook `around`. The work runs once, even if the hook throws, or calls the work twice or never. */
function wrapped(hooks: Hooks, task: Task, work: () => void): () => void {
  let hasRun = false;
  const once = (): void => {
    if (hasRun) return;
    hasRun = true;
    work();
  };
  return () => {
    guarded(() => hooks.around?.(task, once));
    once();
  };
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
