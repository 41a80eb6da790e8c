import type { Stop } from '../engine/clock.js';
import { borrowSlot } from '../tasks/borrowing.js';
import { Feature } from '../tasks/feature.js';
import { taskOf } from '../tasks/scope.js';
import type { CallerFeature } from '../tasks/submission.js';

/** Runs a task in its submitter's slot, if that slot is still taken when the task could start. */
const reentrant: CallerFeature = ({ scope }) => {
  if (!taskOf(scope)) return undefined;
  const stops: Stop[] = [];
  return {
    assigned(task) {
      // Not before the task could start: a task may wait for its submitter to end, which a lent slot would prevent.
      const borrowIfDue = (): void => {
        if (task.state !== 'ready' || task.isBlocked) return;
        stop();
        const lender = taskOf(scope);
        if (lender) borrowSlot(task, lender);
      };
      const stop = task.use({ ready: borrowIfDue, moved: borrowIfDue });
      stops.push(stop);
      borrowIfDue();
    },
    // A caller that leaves a task which others share no longer has a reason to lend that task a slot.
    answered: () => stops.forEach((stop) => stop()),
  };
};

/** Gives a queue's tasks the option `reentrant`. */
export const reentrancy: Feature = /* @__PURE__ */ new Feature('reentrancy', {
  taskOptions: { reentrant: { scopeFeature: reentrant, isFixed: true } },
});
