import type { Task } from '../tasks/task.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import { chargedWaitersIn, waitersIn, waitsOf } from '../tasks/waits.js';
import { isWatched, WARN_AFTER, warnOfDeadlock } from '../watchdog/watchdog.js';
import type { Refusal } from './refusal.js';

/** A search may go through all that running tasks wait for, and Redis answers far more often. */
const SEARCH_EVERY = 1000;

/**
 * The deadlock check sees one process. This warns, once for a queue, if a task that has a part of the shared limits
 * awaits work which Redis keeps refusing until some task ends. It is a guess: the others' tasks may only be slow.
 */
export class NestedWatch {
  #suspect: { readonly task: Task; readonly since: number } | undefined;
  #searchedAt = -Infinity;
  #hasWarned = false;

  constructor(private readonly queue: TaskQueue) {}

  /** Redis has answered. */
  note(refusal: Refusal | undefined): void {
    if (!refusal || refusal.mayLast === Infinity) {
      this.#suspect = undefined;
      return;
    }
    const now = performance.now();
    if (this.#hasWarned || now - this.#searchedAt < SEARCH_EVERY) return;
    this.#searchedAt = now;
    const task = this.#awaitedTask();
    if (task !== this.#suspect?.task) this.#suspect = task && { task, since: now };
    if (!this.#suspect || now - this.#suspect.since < refusal.mayLast + WARN_AFTER) return;
    this.#hasWarned = true;
    const wayOut = refusal.quota
      ? "another queue or `countFrom: 'start'`"
      : '`reentrant: true` or another queue';
    warnOfDeadlock([
      this.#suspect.task,
      `waits for ${refusal.text}, while its submitter runs in "${this.queue.label}". If it awaits that work, and ` +
        `other processes wait for it or do the same, none will end. Use ${wayOut}`,
    ]);
  }

  /** A task that is ready to start in the queue, and for which a task that runs there may be waiting. */
  #awaitedTask(): Task | undefined {
    const { queue } = this;
    const waiters = new Set([...(waitersIn(queue) ?? []), ...(chargedWaitersIn(queue) ?? [])]);
    for (const waiter of waiters) {
      for (const { task } of waitsOf(waiter) ?? []) {
        if (!task || !isWatched(task.node)) continue;
        if (task.state === 'ready' && task.node.isWithin(queue)) return task;
        waiters.add(task);
      }
    }
    return undefined;
  }
}
