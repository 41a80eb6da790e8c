import { Lane } from '../engine/lane.js';
import { changeRole, roleOf, type TaskHold } from '../tasks/hold.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import type { Task } from '../tasks/task.js';

/** Passes a hold that has no other reason than a breaker. */
const BYPASS = /* @__PURE__ */ new Lane(
  true,
  (hold) => (hold as TaskHold).reasons.includes('breaker') && hold.step === 'probe',
);

/** The tasks that an open breaker neither stops nor fails: scheduler actions, and the work of a `recover` or a probe. */
export class Bypass {
  /** The breaker's probes that are under way. */
  readonly probes = new Set<Task>();
  readonly #waitingActions = new Set<Task>();

  /** While an action waits here, newer actions must follow it, or they could overtake it once the breaker has closed. */
  get hasActions(): boolean {
    return this.#waitingActions.size > 0;
  }

  isFor(task: Task): boolean {
    const { passesBreaker, passesHold, worksFor } = roleOf(task);
    if (task.kind === 'action' || passesBreaker || passesHold || worksFor?.step === 'recover') return true;
    return task.state === 'new' && !task.plan.detached && this.#isCalledByProbe();
  }

  /** Lets a task that is in no slot past the breaker's hold. */
  add(task: Task): void {
    changeRole(task, { passesBreaker: true });
    if (task.lane || task.attempt) return;
    if (task.kind === 'action') {
      const leave = (): void => void this.#waitingActions.delete(task);
      this.#waitingActions.add(task);
      task.use({ started: leave, answered: leave });
    }
    task.moveToLane(BYPASS);
  }

  #isCalledByProbe(): boolean {
    // A set, because tasks that have joined each other may wait in a circle.
    const callers = new Set([taskOf(currentScope())]);
    for (const task of callers) {
      if (!task || this.probes.size === 0) break;
      if (this.probes.has(task)) return true;
      callers.add(taskOf(task.submitter));
    }
    return false;
  }
}
