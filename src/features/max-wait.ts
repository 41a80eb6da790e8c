import { TimeoutError } from '../common/errors.js';
import type { Hooks } from '../tasks/hooks.js';

export const maxWait = (ms: number): Hooks => ({
  accepted(task) {
    task.once('ready', () => {
      const giveUp = (): void => task.fail(task.error(TimeoutError, `did not start within ${ms} ms`));
      const stopTimer = task.node.clock.after(ms, giveUp);
      const stopHooks = task.use({ started: forget, answered: forget });
      function forget(): void {
        stopTimer();
        stopHooks();
      }
    });
  },
});
