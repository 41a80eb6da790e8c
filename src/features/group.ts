import type { CallerFeature } from '../tasks/submission.js';

/** A group, as its members see it. */
interface Group {
  join(cancel: (reason: unknown) => void): { fail(error: unknown): void; leave(): void };
}

export const memberOf =
  (group: Group): CallerFeature =>
  (caller) => {
    const membership = group.join((reason) => caller.cancel(reason));
    // Whoever watches the group's progress may have cancelled it.
    if (caller.isAnswered) return void membership.leave();
    return {
      answered: (outcome, error) => outcome === 'failed' && membership.fail(error),
      ended: () => membership.leave(),
    };
  };
