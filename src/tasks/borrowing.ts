// How a task runs in another's slot, for work that the slot's owner may be waiting for.
import { Lane } from '../engine/lane.js';
import type { Attempt } from './attempt.js';
import { afterChange } from './change.js';
import type { TaskQueue } from './task-queue.js';
import type { Task } from './task.js';
import { recordWait, waitCheck } from './waits.js';

export const BORROWERS = /* @__PURE__ */ new Lane(false, () => true);

const owners = /* @__PURE__ */ new WeakMap<Task, Attempt>();

/** The attempt whose slot `task` runs in: its own latest, unless it borrows one. */
export const slotOwnerOf = (task: Task): Attempt | undefined => owners.get(task) ?? task.attempt;

/** Whether a task in a slot runs alone on `queue`, one of the queues that it is on. */
export function runsAlone(task: Task, queue: TaskQueue): boolean {
  const owner = slotOwnerOf(task)?.task ?? task;
  return queue.concurrency === 1 || (owner.barrier && owner.node === queue);
}

/**
 * Lets `task`, which is in no slot, run in the one that `lender` uses, if that is a slot of every queue that it
 * needs one of. The slot stays taken until it has ended. Says whether it did.
 */
export function borrowSlot(task: Task, lender: Task): boolean {
  // The slot's owner, not another borrower, or a chain of borrowers would end by recursion.
  const owner = slotOwnerOf(lender);
  if (!owner || owners.has(task) || !lender.node.isWithin(task.node)) return false;
  // A barrier cannot share the slot of a task that others may be running beside.
  if (task.barrier && !runsAlone(lender, task.node)) return false;
  const giveBack = owner.keepSlot();
  const forget = owner.isActive ? recordWait(owner.task, task) : undefined;
  const path = task.node.path();
  for (const queue of path) queue.borrowers++;
  owners.set(task, owner);
  task.once('ended', () => {
    for (const queue of path) queue.borrowers--;
    owners.delete(task);
    forget?.();
    afterChange(giveBack);
  });
  task.moveToLane(BORROWERS);
  // Only a quota can keep a borrower waiting, and the quota may be waiting for the owner's slot to be freed.
  if (path.some(({ budget }) => budget)) waitCheck.recheck?.(owner.task, task);
  return true;
}
