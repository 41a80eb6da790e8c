import { DeadlockError } from '../common/errors.js';
import type { Attempt } from './attempt.js';
import type { QueueCore } from './queue-core.js';
import type { Task } from './task.js';

const WARN_AFTER = 2000;

const WAYS_OUT =
  'If it awaits that work, neither will end. Use `reentrant: true`, another queue or a higher concurrency; ' +
  'if it does not, use `detached: true` or `dispatch`';

/** The attempts of deadlocks that have been reported. */
const warned = /* @__PURE__ */ new WeakSet<Attempt>();

/** Records that `submitter` may be waiting for `task`. */
export function nest(task: Task, submitter: Attempt): void {
  unnest(task);
  task.tie().submitter = submitter;
  const nested = (submitter.nested ??= new Set());
  if (nested.add(task).size > 1 || submitter.task.guest) return;
  for (const core of submitter.task.node.path()) (core.suspects ??= new Set()).add(submitter);
}

export function unnest(task: Task): void {
  const submitter = task.ties?.submitter;
  if (!submitter) return;
  task.tie().submitter = undefined;
  submitter.nested?.delete(task);
  if (submitter.nested?.size === 0) clearSuspicion(submitter);
}

/** The attempt has ended, or its nested work has. */
export function clearSuspicion(attempt: Attempt): void {
  for (const task of attempt.nested ?? []) task.tie().submitter = undefined;
  attempt.nested = undefined;
  attempt.stopDeadlockTimer?.();
  attempt.stopDeadlockTimer = undefined;
  for (const core of attempt.task.node.path()) core.suspects?.delete(attempt);
}

/** Looks at nested work that is ready, once its submitter's synchronous part is over. */
export function watchForDeadlock(task: Task): void {
  const submitter = task.ties?.submitter;
  if (!submitter || (submitter.unchecked ??= []).push(task) > 1) return;
  task.node.dispatcher.defer(() => checkNested(submitter));
}

function checkNested(submitter: Attempt): void {
  let stuckIn: ((core: QueueCore) => number) | undefined;
  for (const task of submitter.unchecked?.splice(0) ?? []) {
    // The cheap test first: suppose that every task with nested work is stuck.
    if (task.ties?.submitter !== submitter || !blockingQueue(task, (core) => core.suspects?.size ?? 0))
      continue;
    const policy = task.node.path().find((core) => core.onDeadlock)?.onDeadlock ?? 'warn';
    if (policy === 'warn')
      submitter.stopDeadlockTimer ??= task.node.clock.after(WARN_AFTER, () => warn(submitter));
    const core = policy === 'error' && blockingQueue(task, (stuckIn ??= countIn(stuckWith(submitter))));
    if (core) task.fail(task.error(DeadlockError, diagnosis(core, submitter)));
  }
}

function warn(submitter: Attempt): void {
  submitter.stopDeadlockTimer = undefined;
  if (warned.has(submitter)) return;
  const stuck = stuckWith(submitter);
  const count = countIn(stuck);
  for (const task of submitter.nested ?? []) {
    const core = blockingQueue(task, count);
    if (!core) continue;
    for (const attempt of stuck) warned.add(attempt);
    console.warn(
      `rx-dispatch: possible deadlock. ${task.node.title}: ${task.title} ${diagnosis(core, submitter)}.`,
    );
    return;
  }
}

function diagnosis(core: QueueCore, { task }: Attempt): string {
  return `cannot start in "${core.label}" until its submitter, ${task.title}, ends, or others stuck the same way do. ${WAYS_OUT}`;
}

/** The queue in which stuck attempts, of which `stuckIn` gives the number, keep `task` from ever starting. */
function blockingQueue(task: Task, stuckIn: (core: QueueCore) => number): QueueCore | undefined {
  if (task.state !== 'ready' || task.guest) return undefined;
  return task.node.path().find((core) => {
    const stuck = stuckIn(core);
    const { fence } = core.line;
    const needsAll = (task.barrier && core === task.node) || (!task.express && fence && fence.age < task.age);
    return stuck > 0 && (stuck >= core.concurrency || core.runsBarrier || needsAll);
  });
}

function countIn(stuck: Set<Attempt>): (core: QueueCore) => number {
  const counts = new Map<QueueCore, number>();
  for (const { task } of stuck) {
    if (!task.guest) for (const core of task.node.path()) counts.set(core, (counts.get(core) ?? 0) + 1);
  }
  return (core) => counts.get(core) ?? 0;
}

/**
 * Gathers all attempts that `start` might be waiting on, then strikes out each whose nested work can go on
 * once those struck out before have ended. Those that remain wait for each other.
 */
function stuckWith(start: Attempt): Set<Attempt> {
  const stuck = new Set([start]);
  const seen = new Set<QueueCore>();
  for (const attempt of stuck) {
    for (const task of attempt.nested ?? []) {
      if (task.attempt?.nested) stuck.add(task.attempt);
      for (const core of task.node.path()) {
        if (!seen.has(core)) core.suspects?.forEach((suspect) => stuck.add(suspect));
        seen.add(core);
      }
    }
  }
  for (let size = Infinity; stuck.size < size;) {
    size = stuck.size;
    const count = countIn(stuck);
    const isStuck = (task: Task): unknown =>
      (task.attempt && stuck.has(task.attempt)) || blockingQueue(task, count);
    for (const attempt of stuck) if (![...(attempt.nested ?? [])].some(isStuck)) stuck.delete(attempt);
  }
  return stuck;
}
