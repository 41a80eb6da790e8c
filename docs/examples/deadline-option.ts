// The worked example of docs/architecture.md: a feature that the package does not have.
import { aDelay } from '../../src/common/check.js';
import { TimeoutError } from '../../src/common/errors.js';
import type { TaskOptions } from '../../src/queues/types.js';
import { Feature } from '../../src/tasks/feature.js';
import type { Hooks } from '../../src/tasks/hooks.js';
import { millisecondsUntil } from '../../src/tasks/put-off.js';
import type { Task } from '../../src/tasks/task.js';

export interface DeadlineOptions extends TaskOptions {
  /** Fails the task if it has not ended by this date, or within so many milliseconds. */
  deadline?: number | Date | undefined;
}

const missed = (task: Task): Error => task.error(TimeoutError, 'missed its deadline');

export const deadline = (time: number | Date): Hooks => ({
  refuse: (task) => millisecondsUntil(time, task.node.clock) <= 0 && missed(task),
  accepted(task) {
    const { clock } = task.node;
    const stopTimer = clock.after(millisecondsUntil(time, clock), () => task.fail(missed(task)));
    task.once('answered', stopTimer);
  },
});

export const deadlines = /* @__PURE__ */ new Feature('deadlines', {
  taskRules: { deadline: aDelay },
  taskOptions: { deadline: { hooks: deadline, isFixed: true } },
});
