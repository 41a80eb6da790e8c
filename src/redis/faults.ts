import type { DispatchError } from '../common/errors.js';
import { borrowsSlot } from '../engine/job.js';
import type { QueueCore } from '../queues/queue-core.js';
import { slotOwnerOf } from '../tasks/borrowing.js';
import type { Task } from '../tasks/task.js';
import { LeaseLostError, RedisClosedError, SettingsConflictError } from './errors.js';
import { textOf, type Settings } from './settings.js';

/** Fails the task that held a slot of `core`, and the reentrant tasks that run in that slot. */
export function failForLostLease(holder: Task, core: QueueCore, { name, lease }: Settings): void {
  const fate =
    `was stopped, because its ${lease} ms lease on a slot of ${JSON.stringify(name)} could not be renewed: ` +
    'Redis is away or has lost its data, or this process stalled';
  const borrowers = holder.node
    .path()
    .flatMap((above) => (above.isWithin(core) ? (above.jobs() as Task[]) : []))
    .filter((task) => borrowsSlot(task) && slotOwnerOf(task)?.task === holder);
  // Any other holder has its outcome already, and keeps its slot only until its promise settles.
  const reason = holder.error(LeaseLostError, fate);
  if (holder.state === 'running') holder.failAttempt(reason, { reason });
  for (const task of borrowers) task.fail(task.error(LeaseLostError, fate));
}

export function failForConflict(core: QueueCore, settings: Settings, theirs: string): void {
  const fate =
    `was refused, because ${JSON.stringify(settings.name)} is in use on Redis with ${theirs}, and this ` +
    `process has ${textOf(settings)}. Give every process the same settings, or use another name`;
  failReady(core, SettingsConflictError, fate);
}

export function failForClosedClient(core: QueueCore): void {
  const fate =
    'was refused, because the Redis client has been closed, or its retryStrategy has given up. ' +
    'Call connect() on the client before you submit more';
  failReady(core, RedisClosedError, fate);
}

/** Fails the tasks that are ready to start. Those that become ready later ask again. */
function failReady(core: QueueCore, Class: typeof DispatchError, fate: string): void {
  for (const task of core.tasks()) {
    if (task.state === 'ready' || task.state === 'parked') task.fail(task.error(Class, fate));
  }
}
