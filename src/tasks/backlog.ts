import { QueueFullError } from '../common/errors.js';
import { lowestRank, Rank, Ranking } from '../engine/ranking.js';
import type { QueueCore } from './queue-core.js';
import type { Task } from './task.js';

/**
 * Bounds the ready tasks that have never started and cannot start now. Which ones can is only known by
 * starting them, so the bound is applied whenever it is certain that none can: when the queue or a target has
 * no room, and when the dispatcher comes to rest.
 */
export class Backlog {
  readonly #ranks = new Map<Task, Rank<Task>>();
  /** The first to be dropped ranks first. */
  readonly #victims = new Ranking<Rank<Task>>(lowestRank);
  #trimming = false;

  constructor(
    private readonly core: QueueCore,
    private readonly limit: number,
    private readonly dropsOldest: boolean,
  ) {}

  add(task: Task): void {
    if (this.#ranks.has(task)) return;
    const rank = new Rank(this.dropsOldest ? task.age : -task.age, task);
    this.#ranks.set(task, rank);
    this.#victims.add(rank);
  }

  delete(task: Task): void {
    const rank = this.#ranks.get(task);
    if (!rank) return;
    this.#ranks.delete(task);
    this.#victims.delete(rank);
  }

  enforce(): void {
    if (this.#ranks.size <= this.limit) return;
    if (this.core.path().every((core) => core.isOpen())) this.core.dispatcher.atRest(this.#trimAtRest);
    else this.#trim();
  }

  readonly #trimAtRest = (): void => {
    const { gates } = this.core.dispatcher;
    if (gates?.awaitsAnswer(this.core)) gates.onAnswer(() => this.enforce());
    else this.#trim();
  };

  #trim(): void {
    // A caller that submits again on hearing of the overflow must not deepen the stack.
    if (this.#trimming) return this.core.dispatcher.defer(() => this.enforce());
    this.#trimming = true;
    for (let excess = this.#ranks.size - this.limit; excess > 0 && this.#ranks.size > this.limit; excess--) {
      const task = (this.#victims.best() as Rank<Task>).value;
      const fate = this.dropsOldest ? 'dropped' : 'refused';
      task.fail(
        task.error(
          QueueFullError,
          `was ${fate}: the backlog of "${this.core.label}" is full (${this.limit})`,
        ),
      );
    }
    this.#trimming = false;
  }
}

/** Dropping a scheduler action would hang a stream, and dropping a recovery's or a running task's own work would fail it. */
export const countsAsBacklog = (task: Task): boolean =>
  (task.state === 'ready' || task.state === 'parked') &&
  !task.attempt &&
  task.kind !== 'action' &&
  !task.express &&
  !task.guest;

export function enterBacklogs(task: Task): void {
  if (!countsAsBacklog(task)) return;
  for (const core of task.node.path()) core.backlog?.add(task);
  enforceBacklogs(task.node);
}

/** The task has started or is gone. If it started, it may have taken the last room. */
export function leaveBacklogs(task: Task): void {
  for (const core of task.node.path()) core.backlog?.delete(task);
  if (task.state === 'running') enforceBacklogs(task.node);
}

export function enforceBacklogs(from: QueueCore): void {
  for (const core of from.path()) core.backlog?.enforce();
}
