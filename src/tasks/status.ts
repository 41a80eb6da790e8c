import { isInSlot } from '../engine/job.js';
import { NO_VALUE } from './caller.js';
import type { Task } from './task.js';

export type WorkItemState = 'idle' | 'waiting' | 'running' | 'succeeded' | 'failed' | 'cancelled';

/** Where a task stands. `state` narrows `value` and `error`. */
export type TaskStatus<T = unknown> = {
  /** The number of the latest attempt, and 0 before the first start. */
  readonly attempt: number;
  /** From 0 to 1, as the attempt has told `context.progress`. It is 0 while the task waits, and 1 after a success. */
  readonly progress: number;
} & (
  | { readonly state: 'idle'; readonly value: undefined; readonly error: undefined }
  | {
      readonly state: 'waiting';
      readonly value: T | undefined;
      /** That of the latest attempt, if the task waits to retry. */
      readonly error: unknown;
    }
  | {
      readonly state: 'running';
      /** The latest that the attempt's Observable has emitted. */
      readonly value: T | undefined;
      readonly error: undefined;
    }
  | { readonly state: 'succeeded'; readonly value: T; readonly error: undefined }
  | { readonly state: 'failed'; readonly value: T | undefined; readonly error: unknown }
  | {
      readonly state: 'cancelled';
      readonly value: T | undefined;
      /** The reason for cancelling. */
      readonly error: unknown;
    }
);

export type FinalStatus<T> = Extract<TaskStatus<T>, { state: 'succeeded' | 'failed' | 'cancelled' }>;

const valueOr = (value: unknown): unknown => (value === NO_VALUE ? undefined : value);

/** The state of a task whose caller has no answer yet. With no task, nothing has been submitted. */
export const unansweredStateOf = (task: Task | undefined): 'idle' | 'waiting' | 'running' =>
  !task ? 'idle' : isInSlot(task) ? 'running' : 'waiting';

/** The status of such a task. */
export function statusOf<T>(task: Task | undefined): TaskStatus<T> {
  const attempt = task?.attempt;
  const state = unansweredStateOf(task);
  return {
    state,
    attempt: attempt?.number ?? 0,
    progress: attempt && state === 'running' ? attempt.progress : 0,
    value: valueOr(attempt?.latest),
    error: state === 'waiting' ? attempt?.error : undefined,
  } as TaskStatus<T>;
}

/** The status of a caller that is being answered with `result`: the last value, the error or the reason. */
export function finalStatusOf<T>(
  task: Task | undefined,
  state: FinalStatus<T>['state'],
  result: unknown,
): FinalStatus<T> {
  const attempt = task?.attempt;
  const isSuccess = state === 'succeeded';
  return {
    state,
    attempt: attempt?.number ?? 0,
    progress: isSuccess ? 1 : (attempt?.progress ?? 0),
    value: valueOr(isSuccess ? result : attempt?.latest),
    error: isSuccess ? undefined : result,
  } as FinalStatus<T>;
}
