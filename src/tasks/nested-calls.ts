// Whoever submits a task from inside another may be waiting for it. Such a call goes on record only in a program that
// has something to read the record, and then on every queue, since a chain of waits can lead through any.
import { addSubmitter } from './submitters.js';
import { nestedCalls, type CallerFeature, type CallerHandle } from './submission.js';
import type { Task } from './task.js';
import { recordWait, waitCheck, type Awaited } from './waits.js';

/** A caller in a task or a `recover`, which may be awaiting its answer. */
export class NestedCall implements Awaited {
  /** Whether the caller shares a task that another caller has submitted. */
  hasJoined = false;

  constructor(readonly caller: CallerHandle) {}

  get task(): Task {
    return this.caller.task;
  }
}

/** Puts nested calls on record from now on. */
export function recordNestedCalls(): void {
  nestedCalls.record = record;
}

const record: CallerFeature = (caller) => {
  const { scope, kind } = caller;
  if (!scope?.isActive || (kind !== 'promise' && kind !== 'stream')) return undefined;
  const waiter = scope.task ?? scope;
  const call = new NestedCall(caller);
  const stops = [recordWait(waiter, call)];
  const changed = (): void => waitCheck.recheck?.(waiter, call);
  return {
    assigned(task, hasJoined) {
      call.hasJoined = hasJoined;
      if (task !== waiter) stops.push(addSubmitter(task, scope));
      stops.push(task.use({ ready: changed, moved: changed, retrying: changed }));
      changed();
    },
    answered: () => stops.forEach((stop) => stop()),
  };
};
