import { countsAsBacklog, enforceBacklogs } from '../tasks/backlog.js';
import { deliver, noteFor } from '../tasks/events.js';
import type { QueueCore } from '../tasks/queue-core.js';

/** Moves a queue, with its waiting tasks, under another target or under none. */
export function retarget(core: QueueCore, target: QueueCore | undefined, viewPriority?: number): void {
  if (target?.isWithin(core)) {
    throw new RangeError(
      `${core.title}: "target" cannot be "${target.label}", because that would form a cycle.`,
    );
  }
  const tasks = core.tasks();
  const started = tasks.find((task) => task.attempt);
  if (started) {
    throw new Error(
      `${core.title}: the target cannot change while ${started.title} has started and not finished. ` +
        'Suspend the queue, and wait for its running tasks.',
    );
  }

  const before = core.target;
  const left = before?.path() ?? [];
  const backlog = tasks.filter(countsAsBacklog);
  if (target?.path().some((above) => above.backlog)) for (const task of tasks) task.tie().isBounded = true;
  for (const above of left) for (const task of backlog) above.backlog?.delete(task);
  core.target = target;
  core.priority = core.ownPriority ?? viewPriority;
  core.moveTo(target ?? core.dispatcher.root);
  for (const above of target?.path() ?? []) for (const task of backlog) above.backlog?.add(task);

  noteFor(core, 'retargeted', undefined, undefined, new Set([...core.path(), ...left]));
  before?.noticeIdle();
  enforceBacklogs(core);
  deliver();
}
