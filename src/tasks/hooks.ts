import { guarded, reportUnhandled } from '../platform/report.js';
import type { Outcome } from './caller.js';
import { change } from './change.js';
import type { Task } from './task.js';
import type { EventDetail, QueueEventType, TaskQueue } from './task-queue.js';

/**
 * How a feature meets a task. Hooks come with the task's plan, are added to one task by `task.use`, or are added
 * by `queue.use` to all tasks of a queue and of those below. They are called in that order.
 */
export interface Hooks extends NewsHooks, DecidingHooks {}

/** The hooks whose answers change what becomes of a task. */
interface DecidingHooks {
  /** Returns an error, if the task is not to be accepted. */
  refuse?(task: Task): unknown;
  /**
   * Wraps the attempt's work, as in an async context or a zone. Call `work` before returning. It covers the task's
   * function and the subscription to what that returns; each later step of a `chain` is wrapped too. If the hook throws
   * or leaves `work` out, the work still runs.
   */
  around?(task: Task, work: () => void): void;
  /** The attempt has failed. Says whether another follows. What this hook throws becomes the task's error. */
  failed?(task: Task, error: unknown): boolean;
  /** Asked by the retry loop: what is known about the task's latest failure, as the `Facts` of `failures/facts.ts`. */
  factsOn?(task: Task): object | undefined;
}

/**
 * The hooks that bring news. News comes in the middle of a change, so such a hook leaves users' code, `fail` and
 * `cancel` to `afterChange`. What the hook throws is reported, and the change goes on.
 */
interface NewsHooks {
  /** The task is about to be counted. This is the time for `putOffReady`. */
  accepted?(task: Task): void;
  /** The task has its place, and waits for a slot. */
  ready?(task: Task): void;
  /** The task waits for something else now: in a lane, under a new target, at another cost or priority, or no longer for another task. */
  moved?(task: Task): void;
  /** The task waits on in its place, for a newer value of `latestMap`. */
  revised?(task: Task): void;
  /** The task has been let in, and `old` is about to be cancelled to make way for it. */
  replaced?(task: Task, old: Task): void;
  /** For hooks on a queue: one more caller has come to wait for the task. */
  joined?(task: Task): void;
  /** An attempt has its slot, and is about to run. */
  started?(task: Task): void;
  /** The running attempt has emitted a value. */
  value?(task: Task): void;
  /** The running attempt has said how far it has come. */
  progressed?(task: Task): void;
  /**
   * The attempt has ended with `outcome`, after `task.attempt.duration`. This comes once for each attempt, whether or
   * not the task is retried. `detail` is the last value, the error or the `Cancellation`. A timeout is a failure.
   */
  stopped?(task: Task, outcome: Outcome, detail: unknown): void;
  /** The work itself says how the other side has fared. `sample` is a `Sample` of `failures/samples.ts`. */
  sampled?(task: Task, sample: unknown): void;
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

export type News = Exclude<keyof NewsHooks, 'joined' | 'changed'>;
type AnyHook = ((task: Task, a: unknown, b: unknown) => unknown) | undefined;

/** The first answer that is not a no. */
export function askHooks(task: Task, question: 'refuse' | 'failed', detail?: unknown): unknown {
  let answer: unknown;
  eachHooks(task, (hooks) => (answer ||= (hooks[question] as AnyHook)?.(task, detail, undefined)));
  return answer;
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

export function eachHooks(task: Task, visit: (hooks: Hooks) => void): void {
  task.plan.hooks?.forEach(visit);
  task.ownHooks?.forEach(visit);
  eachQueueHooks(task, visit);
}

function eachQueueHooks(task: Task, visit: (hooks: Hooks) => void): void {
  for (let queue: TaskQueue | undefined = task.node; queue; queue = queue.target) queue.hooks?.forEach(visit);
}
