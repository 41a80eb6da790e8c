import { isObservable, Observable, tap, type OperatorFunction } from 'rxjs';
import { aPriority, check } from '../src/common/check.js';
import { prepare, Tracker, type TaskStatus } from '../src/queues/for-operators.js';
import type { Queue } from '../src/queues/queue.js';
import { planOf } from '../src/queues/task-options.js';
import type { TaskOptions } from '../src/queues/types.js';
import { aQueue } from '../src/sync/notify.js';
import { failIfMissed } from './internal/groups.js';

export interface TrackOnOptions extends Omit<TaskOptions, 'priority'> {
  /** As a task's. With an Observable, the task has the latest value, and the queue's priority before the first. */
  priority?: number | Observable<number> | undefined;
}

/**
 * `runOn` that emits the task's status, at once and at each change, with the source's latest value in it. A failure or a
 * cancellation is the last status, and no error of the stream. Unsubscribing cancels the task.
 *
 *     source  -a-#, on a queue that is busy until 2
 *             w-ra-(f|)    waiting, running, running with the value a, failed
 *
 * @example
 * request$.pipe(trackOn(api, { retry: 2 })).subscribe(({ state, attempt }) => render(`${state} ${attempt}`));
 */
export function trackOn<T>(queue: Queue, options?: TrackOnOptions): OperatorFunction<T, TaskStatus<T>> {
  check('trackOn', 'queue', queue, aQueue);
  const priority$ = isObservable(options?.priority) ? options.priority : undefined;
  // Not a copy, since options may be getters of a class.
  const fixed: unknown = priority$
    ? Object.create(options ?? null, { priority: { value: undefined } })
    : options;
  const plan = planOf(queue, fixed as TaskOptions | undefined);

  const track = (source: Observable<T>): Observable<TaskStatus<T>> =>
    new Observable((subscriber) => {
      const { submission, feed } = new Tracker<T>(
        (caller) => prepare(queue.core, () => source, plan, caller),
        subscriber,
      );
      const setPriority = (priority: number): void => {
        check('trackOn', 'priority', priority, aPriority);
        submission.setPriority(priority);
      };
      // Before the task is submitted, so that a backlog judges it by the first value.
      subscriber.add(
        priority$?.pipe(tap(setPriority)).subscribe({ error: (error) => subscriber.error(error) }),
      );
      if (subscriber.closed) return;
      subscriber.add(() => submission.cancel());
      submission.submit();
      feed.status$.subscribe(subscriber);
    });
  return (source) => failIfMissed('trackOn', source, track);
}
