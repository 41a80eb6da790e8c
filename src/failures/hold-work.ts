// What a `recover` or a probe submits has to pass the hold, since the hold waits for that work.
import { borrowsSlot, isInSlot } from '../engine/job.js';
import { Lane } from '../engine/lane.js';
import type { Hold } from '../engine/node.js';
import { borrowSlot } from '../tasks/borrowing.js';
import { afterChange } from '../tasks/change.js';
import { changeRole, roleOf, type TaskHold } from '../tasks/hold.js';
import type { CallerFeature, CallerHandle, CallerHooks } from '../tasks/submission.js';
import { Task } from '../tasks/task.js';

/** The work of one hold passes other holds too, so that two never wait for each other, but not during their delays. */
const OTHERS_WORK = /* @__PURE__ */ new Lane(true, ({ step }) => step !== 'delay');

const ownLanes = /* @__PURE__ */ new WeakMap<TaskHold, Lane>();

/** Whether a `recover` or a probe waits for `task`, on a held queue or any other. */
export const worksForHold = (task: Task): boolean => !!roleOf(task).worksFor?.isInForce;

/** The view that `recover` is handed. The view marks its tasks itself, and so works after an `await` too. */
export function viewPassing(hold: TaskHold): unknown {
  const feature: CallerFeature = (caller) => {
    if (!(hold.underWay instanceof Task)) caller.scope ??= hold.underWay;
    return hold.admit(caller);
  };
  const queue = hold.queue.publicQueue as { withCallerFeature(feature: CallerFeature): unknown } | undefined;
  return queue?.withCallerFeature(feature);
}

/** What a hold does to admit a caller's task. */
export function admitTo(hold: TaskHold, caller: CallerHandle): CallerHooks | undefined {
  const { worksFor } = roleOf(caller.task);
  // The view of a `recover` may have admitted this caller already.
  if (!hold.isInForce || (caller.passesClose && worksFor)) return undefined;
  caller.passesClose = true;
  if (!worksFor) changeRole(caller.task, { worksFor: hold });
  return { assigned: (task) => letPass(task, hold) };
}

function letPass(task: Task, hold: TaskHold): void {
  if (!task.isLive || !hold.isInForce) return;
  // A task that the caller has joined may have started. Such a task concerns the hold only if the hold stops its retry.
  if (task.attempt && (task === hold.probe || !task.node.isWithin(hold.queue))) return;
  changeRole(task, { worksFor: hold });
  if (isInSlot(task)) {
    task.once('released', () => afterChange(() => letPass(task, hold)));
    return;
  }
  // On a queue that nothing holds there is no reason to jump the line. What the task submits in turn still passes.
  const passesHold = task.node.path().some((queue) => queue.hold);
  changeRole(task, { passesHold });
  if (!passesHold) return;
  if (!task.lane) task.moveToLane(laneFor(task, hold));
  else if (borrowsSlot(task) && task.state === 'parked') task.moveToLane(task.lane);
  if (task.state === 'ready') borrowIfNeeded(task, hold);
  else task.once('ready', () => borrowIfNeeded(task, hold));
  // A failed task would otherwise wait for the very hold that now waits for it.
  roleOf(task).failedIn?.leave(task, false);
}

function laneFor(task: Task, hold: TaskHold): Lane {
  if (!task.node.isWithin(hold.queue)) return OTHERS_WORK;
  const passes = (other: Hold): boolean => other === hold || OTHERS_WORK.passes(other);
  const lane = ownLanes.get(hold) ?? new Lane(true, passes, { node: hold.queue, next: OTHERS_WORK });
  ownLanes.set(hold, lane);
  return lane;
}

/** A failed task that has borrowed a slot keeps that slot taken, so the work that it waits for may have to run there too. */
function borrowIfNeeded(task: Task, hold: TaskHold): void {
  if (hold.borrowers.size === 0 || hold.step !== 'recover' || task.isBlocked) return;
  const isFull = task.node.path().some((queue) => queue.running >= queue.concurrency || queue.runsBarrier);
  if (!isFull && !task.barrier) return;
  for (const lender of hold.borrowers) if (borrowSlot(task, lender)) return;
}
