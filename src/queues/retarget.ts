import { change, checkIdleAfterChange } from '../tasks/change.js';
import type { QueueCore } from './queue-core.js';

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
  change(() => {
    core.target = target;
    core.priority = core.ownPriority ?? viewPriority;
    core.moveTo(target ?? core.dispatcher.root);
    const left = before?.path().filter((above) => !core.isWithin(above)) ?? [];
    core.announce('retargeted', undefined, [...core.path(), ...left]);
    for (const task of tasks) {
      for (const { hooks } of left) hooks?.forEach((each) => each.moved?.(task));
      task.tell('moved');
    }
    checkIdleAfterChange(before);
  });
}
