import { borrowSlot } from '../../tasks/borrowing.js';
import { taskOf } from '../../tasks/scope.js';
import type { CallerFeature } from '../../tasks/submission.js';

/** Runs a task in its submitter's slot, if that is still taken when the task could start. */
export const reentrant: CallerFeature = ({ scope }) => {
  if (!taskOf(scope)) return undefined;
  return {
    assigned(task) {
      // Any earlier, a task that waits for its submitter to end would keep it from ending.
      const borrowIfDue = (): void => {
        if (task.state !== 'ready' || task.isBlocked) return;
        stop();
        const lender = taskOf(scope);
        if (lender) borrowSlot(task, lender);
      };
      const stop = task.use({ ready: borrowIfDue, moved: borrowIfDue });
      borrowIfDue();
    },
  };
};
