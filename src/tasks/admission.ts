import { isVirtual } from '../platform/time.js';
import type { Attempt } from './attempt.js';
import { currentFrame } from './current.js';
import { QueueClosedError } from './errors.js';
import { nest } from './nesting.js';
import type { Pass } from './plan.js';
import type { QueueCore } from './queue-core.js';
import type { Task, Ties } from './task.js';

/** The error for a task that its queue will not take from the current caller, if it will not. */
export function refusalOf(task: Task): QueueClosedError | undefined {
  for (let core: QueueCore | undefined = task.node; core; core = core.target) {
    if (core.isClosed && task.caller.kind !== 'action' && !passOf(task) && !isAcceptedWork(core)) {
      return task.error(QueueClosedError, `was refused, because "${core.label}" is closed`);
    }
  }
  return undefined;
}

/** Ties a task to whoever submits it: a recovery's pass, a slot to share, a submitter that may wait for it. */
export function admit(task: Task): void {
  const { plan, node, caller } = task;
  if (caller.kind === 'stream') dropAfterVirtualTime(task);
  const frame = currentFrame();
  if (!frame && !plan.pass) return;

  const pass = passOf(task);
  if (pass) {
    // On a queue that nothing holds, the pass is only handed on: there is no reason to jump its line.
    task.tie().pass = pass;
    task.tie().isExpress = node.path().some((core) => core.hold);
  }
  const submitter = plan.detached ? undefined : frame?.running;
  if (!submitter) return;
  if (plan.reentrant && canHost(submitter, task)) task.tie().inviter = submitter;
  if (caller.kind === 'promise' || caller.kind === 'stream') nest(task, submitter);
}

/**
 * Moves a reentrant task that has become ready into its submitter's slot, if that is still taken. Any earlier,
 * a task that waits for its submitter to end would keep it from ending.
 */
export function seatGuest(ties: Ties): void {
  ties.host = ties.inviter?.running;
  ties.inviter = undefined;
  ties.host?.pin();
}

/** Whether a task runs alone on `core`, one of the queues that it is on. */
export function runsAlone(task: Task, core: QueueCore): boolean {
  while (task.ties?.host) task = task.ties.host.task;
  return core.concurrency === 1 || (task.barrier && task.node === core);
}

function passOf({ plan }: Task): Pass | undefined {
  const pass = plan.pass ?? (plan.detached ? undefined : currentFrame()?.pass);
  return pass?.isValid ? pass : undefined;
}

/** A barrier cannot share the slot of a task that others may be running beside. */
function canHost({ task: host }: Attempt, guest: Task): boolean {
  return host.node.isWithin(guest.node) && (!guest.barrier || runsAlone(host, guest.node));
}

function isAcceptedWork(closed: QueueCore): boolean {
  let attempt = currentFrame()?.running;
  while (attempt && !attempt.task.node.isWithin(closed)) attempt = attempt.task.ties?.submitter;
  return attempt !== undefined;
}

/**
 * `TestScheduler.run` is synchronous, so by the next microtask its time has stopped for good. A stream that it
 * left on a shared queue would keep that queue's slot from every later test.
 */
function dropAfterVirtualTime(task: Task): void {
  let top = task.node;
  while (top.target) top = top.target;
  if (top.isShared && isVirtual(top.clock.now()))
    void Promise.resolve().then(() => task.cancel(undefined, true));
}
