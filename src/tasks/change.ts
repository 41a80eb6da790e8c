// Users' code can call back into a queue from any callback, so it must not run while a change is half done. Whatever
// hears of a change therefore only takes note, and leaves the rest to `afterChange`.
import { guarded } from '../platform/report.js';

/** A queue, as far as being idle goes. */
interface Watched {
  readonly isIdle: boolean;
  readonly target: Watched | undefined;
  /** Each is called once, when the queue is next idle. */
  idleWaiters: (() => void)[] | undefined;
  /** Called each time that the queue goes idle. */
  readonly onIdleOrSuspend: (() => void) | undefined;
}

type Step<A, B, C> = (a: A, b: B, c: C) => void;

const effects: (() => void)[] = [];
const mayBeIdle: Watched[] = [];
/** How many changes are open, one inside the other, since the latest `callOut`. */
let depth = 0;
/** How many changes are waiting for users' code to return. */
let callsOut = 0;
let isRunningEffects = false;

/**
 * Runs `step` as one change. A change inside another is part of the outer one. When the outermost ends, by a throw
 * too, its effects run. `step` is handed the other arguments, so that a task's life allocates no closure.
 */
export function change<A, B, C>(step: Step<A, B, C>, a?: A, b?: B, c?: C): void {
  depth++;
  try {
    step(a as A, b as B, c as C);
  } finally {
    if (--depth === 0 && effects.length + mayBeIdle.length > 0) finish();
  }
}

/**
 * Runs `effect` when the change under way is complete, or at once if there is none. Effects run in the order in which
 * they were asked for. What one throws is reported, and the others still run.
 */
export function afterChange(effect: () => void): void {
  effects.push(effect);
  if (depth === 0) finish();
}

/** For a change that has taken a task out of `queue`: tells those who wait for that queue or its targets to be idle. */
export function checkIdleAfterChange(queue: Watched | undefined): void {
  if (queue?.isIdle) mayBeIdle.push(queue);
}

/**
 * Calls users' code from a change that has left the queues in order, as when a task has freed its slot and tells its
 * caller. A change that this code makes is complete by itself: a task that it submits to a full backlog is refused at
 * once. But no queue is said to be idle meanwhile, since the caller may submit what comes next.
 */
export function callOut(usersCode: () => void): void {
  const outer = depth;
  depth = 0;
  callsOut++;
  try {
    guarded(usersCode);
  } finally {
    callsOut--;
    depth = outer;
  }
}

function finish(): void {
  if (callsOut === 0) while (mayBeIdle.length > 0) tellIfIdle(mayBeIdle.pop());
  // An effect may cause more. They wait for their turn, so that every listener sees one order.
  if (isRunningEffects) return;
  isRunningEffects = true;
  try {
    while (effects.length > 0) effects.splice(0).forEach(guarded);
  } finally {
    isRunningEffects = false;
  }
}

function tellIfIdle(queue: Watched | undefined): void {
  for (; queue?.isIdle; queue = queue.target) {
    queue.onIdleOrSuspend?.();
    const waiters = queue.idleWaiters;
    queue.idleWaiters = undefined;
    waiters?.forEach(guarded);
  }
}
