// How one task follows another, for whatever runs a series of them: a key, or `latestMap`.
import { noop } from 'rxjs';
import type { Wait } from './put-off.js';
import type { Submission } from './submission.js';
import type { Task } from './task.js';
import { recordWait } from './waits.js';

const beingReplaced = /* @__PURE__ */ new Map<Task, Task>();
const takeOvers = /* @__PURE__ */ new WeakSet<Task>();

/** Keeps `task` from starting until `earlier`, which has started or is ahead of a barrier, has ended. It takes its place meanwhile. */
export function startAfter({ task }: Submission, { task: earlier }: Submission): void {
  if (earlier.state === 'done' || earlier === task) return;
  const resume = task.putOffStart();
  const forget = recordWait(task, earlier);
  const stop = earlier.once('ended', () => {
    forget();
    resume();
  });
  task.once('answered', () => {
    forget();
    stop();
  });
}

/**
 * Submits `next`, and then cancels `old` quietly. In this order no queue or group is empty in between, and a
 * newcomer that is refused does not take the old task with it.
 */
export function replace(old: Submission, next: Submission): void {
  const { task } = next;
  let isRefused = false;
  const stop = task.use({ answered: (_, outcome) => (isRefused = outcome === 'failed') });
  if (old.task.attempt || old.task.lane || takeOvers.has(old.task)) takeOvers.add(task);
  beingReplaced.set(task, old.task);
  next.submit();
  beingReplaced.delete(task);
  stop();
  if (isRefused) return;
  task.tell('replaced', old.task);
  old.cancel(undefined, true);
}

/** `next` would have replaced a waiting task, had no barrier come between the two. So no backlog may refuse `next`. */
export function exemptFromBacklog({ task }: Submission): void {
  takeOvers.add(task);
}

/** A wait that is over when the task of `earlier` has ended. */
export function endOf({ task }: Submission): Wait {
  return (done) => {
    if (task.state !== 'done') return task.once('ended', done);
    done();
    return noop;
  };
}

/** While `task` is being submitted, the one that it replaces. */
export const replacedBy = (task: Task): Task | undefined => beingReplaced.get(task);

/**
 * Makes a new task an heir of `old`, which has just failed. No backlog drops the heir, and the heir has the old task's place
 * in line. Several heirs share that place in the order of their `offset`, from 0 up to but not including 1.
 */
export function takeOver({ task }: Submission, { task: old }: Submission, offset: number): void {
  takeOvers.add(task);
  if (old.age > 0 && !old.lane) task.age = old.age + offset;
}

/** Whether it has replaced work that had got past the line. */
export const takesOver = (task: Task): boolean => takeOvers.has(task);
