import type { PendingTasks } from '@angular/core';
import type { Stop } from '../engine/clock.js';
import { afterChange } from '../tasks/change.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/**
 * Keeps the application unstable while a caller waits for a task of `queue` or of a queue below it. That is one pending
 * task for all, since Angular schedules a change detection for each that ends.
 */
export function countAsPending(queue: TaskQueue, pendingTasks: PendingTasks): void {
  let unanswered = new Set<Task>();
  let endPending: Stop | undefined;
  function update(): void {
    if (unanswered.size > 0) {
      endPending ??= pendingTasks.add();
      return;
    }
    endPending?.();
    endPending = undefined;
  }
  queue.use({
    accepted: (task) => unanswered.add(task).size === 1 && afterChange(update),
    // Not `ended`: a promise that has timed out may never settle.
    answered: (task) => unanswered.delete(task) && unanswered.size === 0 && afterChange(update),
    changed(_, change) {
      if (change !== 'retargeted') return;
      unanswered = new Set(queue.tasks().filter(({ isLive }) => isLive));
      afterChange(update);
    },
  });
}
