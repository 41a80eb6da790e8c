import { DeadlockError } from '../../common/errors.js';
import type { Stop } from '../../engine/clock.js';
import { borrowsSlot, isInSlot } from '../../engine/job.js';
import { Feature } from '../../tasks/feature.js';
import { NestedCall, recordNestedCalls } from '../../tasks/nested-calls.js';
import { Task } from '../../tasks/task.js';
import { awaitedBy, waitCheck, waitsOf, type Awaited, type Waiter, type Waits } from '../../tasks/waits.js';
import { watchOwnIdle } from '../../watchdog/own-idle.js';
import { deadlockPolicyOf, isWatched, WARN_AFTER, watch, type Finding } from '../../watchdog/watchdog.js';
import { Needs, type Need } from './needs.js';
import { Solver } from './solver.js';
import { Sweep } from './sweep.js';

/** What is still to be done about one waiter's waits. */
interface Checks {
  /** The waits to look at when the code on the stack has returned. */
  unchecked: Awaited[] | 'all' | undefined;
  stopTimer: Stop | undefined;
}

/** The parts of each deadlock that has been reported. */
const reported = /* @__PURE__ */ new WeakSet<Need>();
/** What has been found free since the last `recheck`. A new deadlock always brings a `recheck`. */
let free: WeakSet<Need> | undefined;

/**
 * Gives a queue the option `onDeadlock`, and a warning when a task waits for nested work that cannot end before the task
 * does. Once one queue has it, the nested work of all queues is checked.
 */
export const deadlockCheck: Feature = /* @__PURE__ */ new Feature('deadlockCheck', {
  install() {
    waitCheck.recheck = recheck;
    recordNestedCalls();
  },
  whenIdle: watchOwnIdle,
});

function recheck(waiter: Waiter, what: Awaited | 'all'): void {
  const waits = waitsOf(waiter);
  if (!waits || (what !== 'all' && !waits.has(what))) return;
  free = undefined;
  const state = (waits.notes ??= newChecks(waits)) as Checks;
  const { unchecked } = state;
  if (what === 'all') state.unchecked = what;
  else if (!unchecked) state.unchecked = [what];
  else if (unchecked !== 'all' && unchecked.at(-1) !== what) unchecked.push(what);
  const task = waiter instanceof Task ? waiter : (waits.values().next().value as Awaited).task;
  // Not at once: most nested work is never awaited, and its submitter will have ended before the next start.
  if (!unchecked) task?.node.dispatcher.defer(() => check(waiter, waits, state));
}

const recheckAll = (waiter: Waiter): void => recheck(waiter, 'all');

function newChecks(waits: Waits): Checks {
  const state: Checks = { unchecked: undefined, stopTimer: undefined };
  waits.onOver.push(() => state.stopTimer?.());
  return state;
}

function check(waiter: Waiter, waits: Waits, state: Checks): void {
  const isFromSweep = state.unchecked === 'all';
  const unchecked = state.unchecked === 'all' ? [...waits] : (state.unchecked ?? []);
  state.unchecked = undefined;
  if (waits.size === 0) return;
  const needs = new Needs();
  let solver: Solver<Need> | undefined;
  let sweep: Sweep | undefined;
  const isStuck = (need: Need): boolean =>
    (solver ??= new Solver(needs.of, isFromSweep ? (free ??= new WeakSet()) : new WeakSet())).isStuck(need);
  for (const wait of unchecked) {
    const { task } = wait;
    if (!task || !waits.has(wait)) continue;
    sweep = Sweep.of(task.node.clock, recheckAll);
    sweep.add(waiter, waits);
    if (!isFromSweep && sweep.takesOver()) continue;
    const suspects = suspectsOf(wait, needs);
    const policy = suspects.length > 0 && deadlockPolicyOf(task.node);
    if (policy === 'warn')
      state.stopTimer ??= watch(task.node, WARN_AFTER, () => findDeadlock(waiter, waits, state));
    if (policy !== 'error' || !suspects.some(isStuck)) continue;
    const error = task.error(DeadlockError, diagnosis(task, waiter, needs, isStuck));
    // A task that runs may yet end, once this caller has stopped waiting.
    (isInSlot(task) ? (wait as NestedCall).caller : task).fail(error);
  }
  if (solver && !isFromSweep) sweep?.noteEffort(solver.effort);
}

const hasJoined = (wait: Awaited): boolean => wait instanceof NestedCall && wait.hasJoined;

/** What keeps an awaited task from ending now, and may be stuck. Most often there is nothing. */
function suspectsOf(wait: Awaited, needs: Needs): Need[] {
  const { task } = wait;
  if (!task?.isLive) return [];
  // If a task that was submitted here runs and is stuck, the fault lies further in.
  if (isInSlot(task)) return hasJoined(wait) && waitsOf(task) ? [task] : [];
  if (task.state === 'ready') return [...needs.of(task).parts];
  // By the time the task's delay is over, a submitter that does not await the task may have ended.
  return [...awaitedBy(task), ...(task.state === 'parked' ? needs.holdsOn(task) : [])];
}

function findDeadlock(waiter: Waiter, waits: Waits, state: Checks): Finding | undefined {
  state.stopTimer = undefined;
  if (reported.has(waiter)) return undefined;
  const needs = new Needs();
  // Whoever is only kept waiting by a deadlock that has been reported needs no warning of its own.
  const solver = new Solver<Need>(
    (need) => (reported.has(need) ? { parts: [], needed: 0 } : needs.of(need)),
    (free ??= new WeakSet()),
  );
  const isStuck = (need: Need): boolean => solver.isStuck(need);
  for (const wait of waits) {
    const { task } = wait;
    if (!task || !suspectsOf(wait, needs).some(isStuck) || !isWatched(task.node)) continue;
    for (const need of solver.stuck()) reported.add(need);
    reported.add(waiter);
    return [task, diagnosis(task, waiter, needs, isStuck)];
  }
  return undefined;
}

function diagnosis(task: Task, waiter: Waiter, needs: Needs, isStuck: (need: Need) => boolean): string {
  const submitter = `its submitter, ${waiter instanceof Task ? waiter.title : 'recover()'},`;
  const ifNot = `if it does not, ${borrowsSlot(task) ? 'leave out `reentrant`' : 'use `detached: true` or `dispatch`'}`;
  const inWay = isInSlot(task) ? [] : task.node.path();
  const full = inWay.find((queue) => needs.toStartIn(queue, task).some(isStuck));
  if (full && needs.quotasIn(full, task).some(isStuck)) {
    return (
      `waits for a quota of "${full.label}" that does not come back until ${submitter} ends, or others stuck the same ` +
      `way do. If it awaits that work, neither will end. Use another queue or \`countFrom: 'start'\`; ${ifNot}`
    );
  }
  if (full) {
    return (
      `cannot start in "${full.label}" until ${submitter} ends, or others stuck the same way do. If it awaits that ` +
      `work, neither will end. Use \`reentrant: true\`, another queue or a higher concurrency; ${ifNot}`
    );
  }
  const [obstacle, wayOut] = isInSlot(task)
    ? ['is under way already, and', 'Give it a `key` of its own']
    : needs.holdsOn(task).some(isStuck)
      ? ['waits for a hold, which', 'Use `reentrant: true`, another queue or a higher concurrency']
      : ['waits for a dependency or an earlier task of its key, which', 'Use another queue or another `key`'];
  return (
    `${obstacle} cannot end until ${submitter} does, or others stuck the same way do. ` +
    `If it awaits that work, neither will end. ${wayOut}; ${ifNot}`
  );
}
