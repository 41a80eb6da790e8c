import { borrowsSlot } from '../engine/job.js';
import type { QueueCore } from '../queues/queue-core.js';
import { slotOwnerOf } from '../tasks/borrowing.js';
import type { Task } from '../tasks/task.js';
import { LeaseLostError, SettingsConflictError } from './errors.js';
import { textOf, type Settings } from './settings.js';

/** Cancels the task that held a slot of `core`, and the reentrant tasks that run in that slot. */
export function cancelForLostLease(holder: Task, core: QueueCore, { name, lease }: Settings): void {
  const fate =
    `was cancelled, because its ${lease} ms lease on a slot of ${JSON.stringify(name)} could not be renewed: ` +
    'Redis is away or has lost its data, or this process stalled';
  const borrowers = holder.node
    .path()
    .flatMap((above) => (above.isWithin(core) ? (above.jobs() as Task[]) : []))
    .filter((task) => borrowsSlot(task) && slotOwnerOf(task)?.task === holder);
  for (const task of [holder, ...borrowers]) task.cancel(task.error(LeaseLostError, fate));
}

/** Fails the tasks that are ready to start. Those that become ready later ask again. */
export function failForConflict(core: QueueCore, settings: Settings, theirs: string): void {
  const fate =
    `was refused, because ${JSON.stringify(settings.name)} is in use on Redis with ${theirs}, and this ` +
    `process has ${textOf(settings)}. Give every process the same settings, or use another name`;
  for (const task of core.tasks()) {
    if (task.state === 'ready' || task.state === 'parked') task.fail(task.error(SettingsConflictError, fate));
  }
}
