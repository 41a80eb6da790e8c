// The worked example of docs/architecture.md: a task option that the package does not have.
import { TimeoutError } from '../../src/common/errors.js';
import type { Hooks } from '../../src/tasks/hooks.js';
import { millisecondsUntil } from '../../src/tasks/put-off.js';

export const deadline = (time: number | Date): Hooks => ({
  accepted(task) {
    const { clock } = task.node;
    const miss = (): void => task.fail(task.error(TimeoutError, 'missed its deadline'));
    const stopTimer = clock.after(Math.max(0, millisecondsUntil(time, clock)), miss);
    task.once('answered', stopTimer);
  },
});
