import type { Outcome } from '../tasks/caller.js';
import type { Hooks } from '../tasks/hooks.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import { subscriberOf } from '../tasks/submission.js';
import type { Task } from '../tasks/task.js';

/** The work that an owner begins while it is being destroyed, such as a last save. That work runs to its end. */
export class LastTasks implements Hooks {
  readonly #tasks = new WeakSet<Task>();
  /** A last value of `latestMap` comes after the save that is under way, so that subscriber's earlier tasks count too. */
  readonly #subscribers = new WeakSet<object>();
  /** How many of the tasks are handing a result to their callers, who may go on with a next step or a retry. */
  #answering = 0;

  constructor(private readonly isBeingDestroyed: () => boolean) {}

  has(task: Task): boolean {
    return (
      this.#tasks.has(task) || (task.state !== 'new' && this.#subscribers.has(subscriberOf(task) as object))
    );
  }

  accepted(task: Task): void {
    const submitter = taskOf(currentScope());
    if (this.#answering > 0 || (submitter && this.has(submitter))) this.#tasks.add(task);
    this.revised(task);
  }

  revised(task: Task): void {
    if (task.kind === 'action' || !this.isBeingDestroyed()) return;
    this.#tasks.add(task);
    const subscriber = subscriberOf(task);
    if (subscriber) this.#subscribers.add(subscriber);
  }

  value(task: Task): void {
    if (!this.#tasks.has(task)) return;
    this.#answering++;
    task.node.dispatcher.defer(() => this.#answering--);
  }

  answered(task: Task, outcome: Outcome): void {
    if (outcome !== 'cancelled') this.value(task);
  }
}
