// The worked example of docs/architecture.md: a task option that the package does not have.
import { TimeoutError } from '../../src/common/errors.js';
import type { Hooks } from '../../src/tasks/hooks.js';
import { millisecondsUntil } from '../../src/tasks/put-off.js';
import type { Task } from '../../src/tasks/task.js';

const missed = (task: Task): Error => task.error(TimeoutError, 'missed its deadline');

export const deadline = (time: number | Date): Hooks => ({
  refuse: (task) => millisecondsUntil(time, task.node.clock) <= 0 && missed(task),
  accepted(task) {
    const { clock } = task.node;
    const stopTimer = clock.after(millisecondsUntil(time, clock), () => task.fail(missed(task)));
    task.once('answered', stopTimer);
  },
});
