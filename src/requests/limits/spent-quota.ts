// One header that says "spent until tomorrow" may be wrong. So requests wait for `maxDelay`, and then one goes to ask.
// If that request is told the same, the others fail, where they would otherwise be refused one by one for hours.
import { QuotaSpentError } from '../../common/errors.js';
import { isInSlot } from '../../engine/job.js';
import type { Hooks } from '../../tasks/hooks.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import type { Task } from '../../tasks/task.js';
import { ROUNDING } from '../waits.js';
import { ServerLimits } from './server-limits.js';

/** The hooks that turn a client's requests away while their quota is known to be spent. */
export class SpentQuotaGuard implements Hooks {
  constructor(
    private readonly maxDelay: number,
    private readonly scopeOf: (task: Task) => TaskQueue,
  ) {}

  refuse(task: Task): QuotaSpentError | undefined {
    const scope = this.scopeOf(task);
    const limits = ServerLimits.of(scope);
    const wait = limits.isKnownSpent ? limits.waitFor(task.cost) : 0;
    if (wait <= this.maxDelay + ROUNDING || wait === Infinity) return undefined;
    if (task.node.path().some(({ breaker }) => breaker?.keepsTasks)) return undefined;
    return new QuotaSpentError(
      `${task.node.title}: ${task.title} was not sent, because ${limits.title} is spent for ${Math.ceil(wait / 1000)} s ` +
        'more. To wait for that long, raise "maxDelay".',
      { queue: task.node.label, task: task.label, resetsAt: Math.ceil(scope.clock.now() + wait) },
    );
  }
}

/** Fails the requests that wait in `scope` for a quota which has just been found spent. Call it outside a change. */
export function failWaitingRequests(scope: TaskQueue): void {
  for (const task of scope.tasks()) {
    const guard = task.plan.hooks?.find((hooks) => hooks instanceof SpentQuotaGuard);
    const error = isInSlot(task) ? undefined : guard?.refuse(task);
    if (error) task.fail(error);
  }
}
