// How a breaker uses the hold of suspending retries.
import { holdFor } from './queue-hold.js';
import { change } from '../tasks/change.js';
import { holdOn, roleOf } from '../tasks/hold.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';

/**
 * Keeps the hold on `queue` in force, or leaves the hold to end when its own delays and its `recover` have. So when a
 * probe is due, the queue chooses that probe as it chooses any task.
 */
export function keepHold(queue: TaskQueue, isKept: boolean): void {
  const wasKept = !!holdOn(queue)?.reasons.includes('breaker');
  if (isKept !== wasKept) change(() => holdFor(queue).keepForBreaker(isKept));
}

/**
 * A hold has its oldest failed task probe again and again, so one bad task would keep a breaker open. This takes a
 * failed task out of its hold and puts it back in line, unless the task is still waiting for a `recover`.
 */
export function takeFromHold(task: Task): void {
  const hold = roleOf(task).failedIn;
  if (!hold || (hold.tasks.get(task)?.recoverKey && hold.step !== 'probe')) return;
  hold.leave(task, false);
  // The hold has offered the task in its lane of probes.
  if (task.state === 'parked') task.node.park(task);
}
