import { QueueClosedError } from '../common/errors.js';
import { isVirtual } from '../platform/time.js';
import type { Attempt } from './attempt.js';
import { currentFrame } from './current.js';
import { nest } from './nesting.js';
import type { Pass, Plan } from './plan.js';
import type { QueueCore } from './queue-core.js';
import type { Task } from './task.js';
import type { Ties } from './ties.js';

/** Takes a new task past the queues on its way that are closed, bounded or shared. Says whether it got in. */
export function passDoor(task: Task): boolean {
  const refusal = refusalOf(task);
  if (refusal) task.fail(refusal);
  for (let core: QueueCore | undefined = task.node; core; core = core.target) {
    if (core.backlog) task.tie().isBounded = true;
    if (core.isShared && isVirtual(core.clock.now())) void dropAfterVirtualTime(task);
  }
  return !refusal;
}

/** The error for a task that its queue will not take from the current caller, if it will not. */
export function refusalOf(task: Task): QueueClosedError | undefined {
  for (let core: QueueCore | undefined = task.node; core; core = core.target) {
    if (core.isClosed && !task.caller.isPromised && !passOf(task.plan) && !isAcceptedWork(core)) {
      return task.error(QueueClosedError, `was refused, because "${core.label}" is closed`);
    }
  }
  return undefined;
}

/**
 * Ties a task that has no place yet to a caller with this plan: a recovery's pass, a slot to share and, if the
 * caller `mayWait` for it, a submitter.
 */
export function admit(task: Task, plan: Plan, mayWait: boolean): void {
  const pass = passOf(plan);
  if (pass) {
    // On a queue that nothing holds, the pass is only handed on: there is no reason to jump its line.
    task.tie().pass = pass;
    task.tie().isExpress = isHeld(task);
  }
  const inviter = inviterOf(task, plan);
  if (inviter) task.tie().inviter = inviter;
  if (mayWait) nestInCaller(task, plan);
}

/** Whether `admit` would take the task out of its line. */
export function hasPrivileges(task: Task, plan: Plan): boolean {
  return !task.guest && (inviterOf(task, plan) !== undefined || (passOf(plan) !== undefined && isHeld(task)));
}

export function nestInCaller(task: Task, plan: Plan): void {
  const submitter = submitterOf(plan);
  if (submitter && submitter.task !== task) nest(task, submitter);
}

/**
 * Moves a reentrant task that has become ready into its submitter's slot, if that is still taken. Any earlier,
 * a task that waits for its submitter to end would keep it from ending.
 */
export function seatGuest(ties: Ties): void {
  const inviter = ties.predecessors === 0 ? ties.inviter?.running : undefined;
  // The slot's owner, not another guest, or a chain of guests would end by recursion.
  ties.host = inviter?.task.ties?.host ?? inviter;
  ties.inviter = undefined;
  ties.host?.pin();
}

/** Whether a task runs alone on `core`, one of the queues that it is on. */
export function runsAlone(task: Task, core: QueueCore): boolean {
  task = task.ties?.host?.task ?? task;
  return core.concurrency === 1 || (task.barrier && task.node === core);
}

const isHeld = (task: Task): boolean => task.node.path().some((core) => core.hold);

const submitterOf = (plan: Plan): Attempt | undefined =>
  plan.detached ? undefined : currentFrame()?.running;

function passOf(plan: Plan): Pass | undefined {
  const pass = plan.pass ?? (plan.detached ? undefined : currentFrame()?.pass);
  return pass?.isValid ? pass : undefined;
}

function inviterOf(guest: Task, plan: Plan): Attempt | undefined {
  const submitter = plan.reentrant ? submitterOf(plan) : undefined;
  if (!submitter?.task.node.isWithin(guest.node)) return undefined;
  // A barrier cannot share the slot of a task that others may be running beside.
  return !guest.barrier || runsAlone(submitter.task, guest.node) ? submitter : undefined;
}

function isAcceptedWork(closed: QueueCore): boolean {
  let attempt = currentFrame()?.running;
  while (attempt && !attempt.task.node.isWithin(closed)) attempt = attempt.task.ties?.submitter;
  return attempt !== undefined;
}

/**
 * `TestScheduler.run` is synchronous, so by the next microtask its time has stopped for good. An Observable that
 * it left on a shared queue would keep that queue's slot from every later test.
 */
async function dropAfterVirtualTime(task: Task): Promise<void> {
  // Two turns, so that a task which had not started has shown what it returns.
  for (let turn = 0; turn < 2; turn++) {
    await Promise.resolve();
    if (task.isObservable) task.cancel(undefined, true);
  }
}
