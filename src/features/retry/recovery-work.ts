// What a `recover` or a probe submits has to pass the hold, since the hold waits for it.
import { borrowsSlot, isInSlot } from '../../engine/job.js';
import type { Lane } from '../../engine/lane.js';
import { borrowSlot } from '../../tasks/borrowing.js';
import { afterChange } from '../../tasks/change.js';
import { taskOf, type Scope } from '../../tasks/scope.js';
import type { CallerFeature, CallerHandle, CallerHooks } from '../../tasks/submission.js';
import type { Task } from '../../tasks/task.js';
import { RecoverScope, recoveryOf, type Recovery } from './recovery.js';

/** It passes other holds too, so that two never wait for each other, but not while they wait out a delay. */
const OTHERS_WORK: Lane = { takesSlot: true, passes: (hold) => (hold as Recovery).step !== 'delay' };

const ownLanes = /* @__PURE__ */ new WeakMap<Recovery, Lane>();
/** The recovery that each task works for, and whether it has been let past a hold for that. */
const worksFor = /* @__PURE__ */ new WeakMap<Task, { recovery: Recovery; passesHold: boolean }>();

export const isRecoveryWork = (task: Task): boolean => worksFor.get(task)?.passesHold ?? false;

/** Whether a `recover` or a probe waits for it, on a held queue or any other. */
export const worksForRecovery = (task: Task): boolean => !!worksFor.get(task)?.recovery.isInForce;

/** The recovery that code in `scope` works for. */
export function recoveryBehind(scope: Scope | undefined): Recovery | undefined {
  const task = taskOf(scope);
  const recovery =
    scope instanceof RecoverScope
      ? scope.recovery
      : task && (recoveryOf(task) ?? worksFor.get(task)?.recovery);
  return recovery?.isInForce ? recovery : undefined;
}

export const passHold: CallerFeature = (caller) => workFor(recoveryBehind(caller.scope), caller);

/** The view that `recover` is handed. It needs no scope to be known by, so it works after an `await`. */
export function viewOfRecovery(recovery: Recovery): unknown {
  const feature: CallerFeature = (caller) => {
    if (recovery.underWay instanceof RecoverScope) caller.scope ??= recovery.underWay;
    return workFor(recovery, caller);
  };
  const queue = recovery.queue.publicQueue as { withFeature(feature: CallerFeature): unknown } | undefined;
  return queue?.withFeature(feature);
}

function workFor(recovery: Recovery | undefined, caller: CallerHandle): CallerHooks | undefined {
  // A view may have done this already.
  if (!recovery?.isInForce || (caller.passesClose && worksFor.has(caller.task))) return undefined;
  caller.passesClose = true;
  worksFor.set(caller.task, worksFor.get(caller.task) ?? { recovery, passesHold: false });
  return { assigned: (task) => letPass(task, recovery) };
}

function letPass(task: Task, recovery: Recovery): void {
  if (!task.isLive || !recovery.isInForce) return;
  // A task that has been joined may have started. It is none of the recovery's business unless the hold stops it.
  if (task.attempt && (task === recovery.probe || !task.node.isWithin(recovery.queue))) return;
  if (isInSlot(task)) {
    worksFor.set(task, { recovery, passesHold: isRecoveryWork(task) });
    return void task.once('released', () => afterChange(() => letPass(task, recovery)));
  }
  // On a queue that nothing holds there is no reason to jump the line. What it submits in turn still passes.
  const passesHold = task.node.path().some((queue) => queue.hold);
  worksFor.set(task, { recovery, passesHold });
  if (!passesHold) return;
  if (!task.lane) task.moveToLane(laneFor(task, recovery));
  else if (borrowsSlot(task) && task.state === 'parked') task.moveToLane(task.lane);
  if (task.state === 'ready') borrowIfNeeded(task, recovery);
  else task.once('ready', () => borrowIfNeeded(task, recovery));
  // If it is a failed task, it would otherwise wait for the very recovery that now waits for it.
  recoveryOf(task)?.leave(task, false);
}

function laneFor(task: Task, recovery: Recovery): Lane {
  if (!task.node.isWithin(recovery.queue)) return OTHERS_WORK;
  const lane = ownLanes.get(recovery) ?? {
    takesSlot: true,
    passes: (hold) => hold === recovery || OTHERS_WORK.passes(hold),
    end: { node: recovery.queue, next: OTHERS_WORK },
  };
  ownLanes.set(recovery, lane);
  return lane;
}

/** A failed task that has borrowed a slot keeps it taken, so the work that it waits for may have to run there too. */
function borrowIfNeeded(task: Task, recovery: Recovery): void {
  if (recovery.borrowers.size === 0 || recovery.step !== 'recover' || task.isBlocked) return;
  const isFull = task.node.path().some((queue) => queue.running >= queue.concurrency || queue.runsBarrier);
  if (!isFull && !task.barrier) return;
  for (const lender of recovery.borrowers) if (borrowSlot(task, lender)) return;
}
