import type { Observable } from 'rxjs';
import type { Rule } from '../common/check.js';
import type { Caller } from './caller.js';
import type { Hooks } from './hooks.js';
import type { Wait } from './put-off.js';
import type { CallerFeature, Submission } from './submission.js';
import type { TaskQueue } from './task-queue.js';
import type { Task } from './task.js';

/** Stands between a caller and the task of a key, which other callers may share. `createTask` makes the caller's own. */
export interface Keyed {
  submission(
    caller: Caller,
    createTask: (caller: Caller) => Task,
    dependencies: Wait | undefined,
  ): Submission;
}

/** What a task option does to a task that has it. */
export interface TaskOption {
  /** What concerns the work. Tasks share these hooks, which therefore keep no state of one task's. */
  hooks?(value: unknown, queue: TaskQueue): Hooks;
  /** What is each caller's own, when several callers share a task by its key. */
  callerFeature?(value: unknown): CallerFeature;
  /** What goes by where a caller stands, and so applies to whoever waits for a work item too. */
  readonly scopeFeature?: CallerFeature;
  keyed?(options: object, queue: TaskQueue): Keyed;
  /** The option takes effect at submission, so `latestMap` cannot change it on a task that waits. */
  readonly isFixed?: true;
}

/** What the members of a queue do that need a feature. */
export interface Methods {
  dispatch(queue: object, work: unknown, options: object | undefined): unknown;
  events(queue: TaskQueue): Observable<unknown>;
  states(queue: TaskQueue): Observable<unknown>;
  describe(queue: TaskQueue): string;
  /** Returns a promise for each pipe that may still submit the results of its earlier stages. */
  close(queue: TaskQueue): Promise<void>[];
}

/** All the ways in which a feature can add to a queue. Most features use one. */
export interface Parts {
  readonly taskOptions?: Readonly<Record<string, TaskOption>>;
  /** How to check those of `taskOptions` that `task-options.ts` does not know. */
  readonly taskRules?: Readonly<Record<string, Rule>>;
  readonly methods?: Partial<Methods>;
  /** Called once for each queue that gets the feature, with that queue's options. */
  install?(queue: TaskQueue, options: object): void;
  /** Called at each `whenIdle()` and `close()` of a queue that has the feature, or is below one that has. */
  whenIdle?(queue: TaskQueue): void;
}

/**
 * Something that a queue of `rx-dispatch/core` can do only if it is given the feature, in its option `features`.
 * A program that does not import a feature does not bundle it.
 */
export class Feature {
  // So that the compiler takes no other value with a `name`, such as RxJS's `retry`, for a feature.
  declare private readonly brand: never;
  /** The name by which the feature is imported. */
  readonly name: string;
  /** @internal */
  readonly parts: Parts;

  /** @internal */
  constructor(name: string, parts: Parts) {
    this.name = name;
    this.parts = parts;
  }
}
