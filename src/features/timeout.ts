import { TimeoutError } from '../common/errors.js';
import type { Hooks } from '../tasks/hooks.js';

export const timeout = (ms: number): Hooks => ({
  started(task) {
    const timeOut = (): void => task.failAttempt(task.error(TimeoutError, `timed out after ${ms} ms`), true);
    task.once('stopped', task.node.clock.after(ms, timeOut));
  },
});
