import { TimeoutError } from '../common/errors.js';
import type { Hooks } from '../tasks/hooks.js';

export const timeout = (ms: number): Hooks => ({
  started(task) {
    const timeOut = (): void => {
      const reason = task.error(TimeoutError, `timed out after ${ms} ms`);
      task.failAttempt(reason, { reason, timeout: ms });
    };
    task.once('stopped', task.node.clock.after(ms, timeOut));
  },
});
