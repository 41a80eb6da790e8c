import type { DestroyRef } from '@angular/core';
import { noop, Subscription } from 'rxjs';
import { AbortError } from '../common/errors.js';
import { cancelAll } from '../queues/cancel-all.js';
import type { QueueCore } from '../queues/queue-core.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import type { Task } from '../tasks/task.js';
import type { Application } from './application.js';
import { LastTasks } from './last-tasks.js';
import { keepUnreported } from './unreported.js';

/**
 * Angular 22 never answers a request of a destroyed application, so a task that waits for one would keep a slot of a
 * shared queue for good. A cancelled promise loses its slot this long after the application's end.
 */
const CANCELLED_GRACE = 1000;
/** The same for a task from `ngOnDestroy`, which is cancelled only then. */
const LAST_TASK_GRACE = 30_000;

/** `retry()` submits a task each time that one fails, and would never stop. After so many late tasks it hears no more. */
const MOST_LATE_TASKS = 10_000;

/** Nobody has asked for these tasks to be cancelled, so a group counts them as failed. */
class OwnerDestroyed extends AbortError {
  override get isQueuesFault(): boolean {
    return true;
  }
}

/** What `HttpClient` throws once its injector is gone, as it is for each `ngOnDestroy` at the end of a server render. */
const isInjectorGone = (error: unknown): error is Error =>
  error instanceof Error && /^NG0205\b/.test(error.message);

/** Ends the tasks of `queue`, and of the queues below it, when `owner` is destroyed. */
export function endWithContext(queue: QueueCore, owner: DestroyRef, application: Application): void {
  const promises = new WeakMap<Task, Promise<unknown>>();
  /** The tasks that another task has submitted. That one has a slot, and must hear of the end to give it back. */
  const nested = new WeakSet<Task>();
  /** Undefined until the destruction is over. */
  let reason: AbortError | undefined;
  const lastTasks = new LastTasks(() => owner.destroyed && !reason);
  let lateTasks = 0;

  function cancel(task: Task): void {
    // A caller who has left the promise of `run` alone is not to hear of an unhandled rejection.
    promises.get(task)?.catch(noop);
    const isSilent = application.isDestroyed ? !nested.has(task) : lateTasks > MOST_LATE_TASKS;
    task.cancel(reason, isSilent && 'unsubscribe');
  }

  function abandon(task: Task): void {
    cancel(task);
    task.plan = { ...task.plan, abandon: true };
    task.attempt?.releaseIfOver();
  }

  function end(): void {
    reason = keepUnreported(
      new OwnerDestroyed(`${queue.title}: its owner was destroyed.`, { queue: queue.label }),
    );
    cancelAll(queue, true, (task) => lastTasks.has(task) || cancel(task));
    if (queue.isIdle) return;
    const watch = new Subscription();
    const abandonAfter = (ms: number, isDue: (task: Task) => boolean): void =>
      watch.add(queue.clock.after(ms, () => queue.tasks().filter(isDue).forEach(abandon)));
    watch.add(
      application.destroyed$.subscribe(() => {
        abandonAfter(CANCELLED_GRACE, (task) => !task.isLive);
        abandonAfter(LAST_TASK_GRACE, (task) => lastTasks.has(task));
      }),
    );
    (queue.idleWaiters ??= []).push(() => watch.unsubscribe());
  }

  queue.onRun = (task, promise) => promises.set(task, promise);
  queue.use(lastTasks);
  queue.use({
    answered(task, outcome, error) {
      if (outcome !== 'failed' || !application.isDestroyed || !isInjectorGone(error)) return;
      keepUnreported(error);
      promises.get(task)?.catch(noop);
    },
    accepted(task) {
      if (task.kind === 'action') return;
      if (taskOf(currentScope())) nested.add(task);
      if (!reason || lastTasks.has(task)) return;
      lateTasks++;
      task.putOffReady();
      // On a fresh stack, since a caller that hears may submit its next task.
      queue.dispatcher.defer(() => cancel(task));
    },
  });
  // After the owner's other callbacks, so that a subscriber with `takeUntilDestroyed` has left and gets no error.
  // No task starts in between.
  owner.onDestroy(() => queue.dispatcher.defer(end));
}
