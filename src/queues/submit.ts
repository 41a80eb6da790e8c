import { noop } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { excessOf } from '../features/cost.js';
import type { Caller } from '../tasks/caller.js';
import { PromiseCaller, type Resolve } from '../tasks/callers.js';
import { change } from '../tasks/change.js';
import type { Keyed } from '../tasks/feature.js';
import { holdBehind } from '../tasks/hold.js';
import { tellJoined } from '../tasks/hooks.js';
import type { Plan } from '../tasks/plan.js';
import { readyAfter, type Wait } from '../tasks/put-off.js';
import { currentScope, type Scope } from '../tasks/scope.js';
import { HookedSubmission, nestedCalls, type CallerFeature, type Submission } from '../tasks/submission.js';
import { Task, type Work } from '../tasks/task.js';
import type { QueueCore } from './queue-core.js';

/** A plan, with the options that concern a caller and not the work. */
export interface CallPlan extends Plan {
  readonly callerFeatures: readonly CallerFeature[] | undefined;
  /** Features that go by where a caller stands, and so apply to whoever waits for a work item too. */
  readonly scopeFeatures: readonly CallerFeature[] | undefined;
  readonly keyed: Keyed | undefined;
  /** The names and values of the options that take effect at submission, one after the other. */
  readonly fixed: readonly unknown[] | undefined;
}

export const PLAIN: CallPlan = {
  label: undefined,
  priority: undefined,
  barrier: false,
  cost: undefined,
  timeout: Infinity,
  abandon: false,
  detached: false,
  hooks: undefined,
  callerFeatures: undefined,
  scopeFeatures: undefined,
  keyed: undefined,
  fixed: undefined,
};

// These two apply, with no option, to all that is submitted on the behalf of a task or a `recover`.
const passHold: CallerFeature = (caller) => caller.scope && holdBehind(caller.scope)?.admit(caller);
const recordCall: CallerFeature = (caller) => nestedCalls.record?.(caller);

/**
 * The one way to run a task: prepare it here, and submit it at once. Each layer is there only if an option or a scope needs it.
 *
 *     caller - HookedSubmission - KeyedSubmission - Task
 */
export function prepare(
  core: QueueCore,
  work: Work,
  plan: CallPlan,
  caller: Caller | Resolve,
  dependencies?: Wait,
): Submission {
  const scope = scopeOf(plan, typeof caller === 'function' ? 'promise' : caller.kind);
  const isPlain = !scope && !plan.callerFeatures && !plan.scopeFeatures && !plan.keyed && !dependencies;
  if (isPlain) return new Task(core, work, plan, caller);
  return layered(
    core,
    work,
    plan,
    typeof caller === 'function' ? new PromiseCaller(caller) : caller,
    scope,
    dependencies,
  );
}

/** The current scope. A scheduler action often submits the next action, so actions go without unless a hold waits for them. */
function scopeOf(plan: CallPlan, kind: Caller['kind']): Scope | undefined {
  const scope = plan.detached ? undefined : currentScope();
  return scope && (kind !== 'action' || holdBehind(scope)) ? scope : undefined;
}

function layered(
  core: QueueCore,
  work: Work,
  plan: CallPlan,
  caller: Caller,
  scope: Scope | undefined,
  dependencies: Wait | undefined,
): Submission {
  const createTask = (to: Caller): Task => new Task(core, work, plan, to);
  const create = (to: Caller): Submission => {
    if (plan.keyed) return plan.keyed.submission(to, createTask, dependencies);
    const task = createTask(to);
    if (dependencies) task.once('accepted', () => readyAfter(task, dependencies));
    return task;
  };
  const features = [...(plan.callerFeatures ?? []), ...scopeFeaturesOf(plan, scope)];
  return features.length > 0 ? new HookedSubmission(features, scope, caller, create) : create(caller);
}

const scopeFeaturesOf = ({ scopeFeatures }: CallPlan, scope: Scope | undefined): CallerFeature[] =>
  scope || scopeFeatures ? [...(scopeFeatures ?? []), passHold, recordCall] : [];

/**
 * The code on the stack begins to wait for what another caller has submitted with `plan`. `fail` ends that wait alone.
 *
 * @returns what to call when the wait is over.
 */
export function waitAlongside(submission: Submission, plan: CallPlan, fail: (error: unknown) => void): Stop {
  const { task } = submission;
  if (!task.isLive) return noop;
  const scope = scopeOf(plan, 'promise');
  const caller = {
    ...({ kind: 'promise', isAnswered: false, passesClose: false, scope, cancel: fail, fail } as const),
    get task() {
      return submission.task;
    },
  };
  const hooks = scopeFeaturesOf(plan, scope).flatMap((feature) => feature(caller) ?? []);
  change(() => {
    for (const each of hooks) each.assigned?.(task, true);
    tellJoined(task);
  });
  return () => hooks.forEach((each) => each.answered?.('completed', undefined));
}

/**
 * Gives a task that has not started the options of a newer submission, and says whether that was possible. The
 * task keeps its place, so the options that have taken effect already must be the same.
 */
export function revise({ task }: Submission, core: QueueCore, plan: CallPlan): boolean {
  const { priority, barrier, fixed = [] } = task.plan as CallPlan;
  if (task.node !== core || plan.keyed || plan.priority !== priority || plan.barrier !== barrier)
    return false;
  if (fixed.length !== (plan.fixed?.length ?? 0) || fixed.some((each, at) => each !== plan.fixed?.[at]))
    return false;
  // A queue that has been closed, say, takes no new value by this way either.
  if (excessOf(plan.cost, core) || task.refusal()) return false;
  task.revise(plan);
  return true;
}
