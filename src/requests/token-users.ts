// Trouble with a token is one user's trouble. It must not open a breaker that other users' requests go through.
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Refresher } from './refresher.js';

const tokens = /* @__PURE__ */ new WeakMap<TaskQueue, Refresher | 'several'>();

/** A request whose token `refresher` renews has `scope` as its scope. */
export function noteToken(scope: TaskQueue, refresher: Refresher): void {
  const known = tokens.get(scope);
  if (known !== refresher) tokens.set(scope, known ? 'several' : refresher);
}

export const hasOneToken = (scope: TaskQueue): boolean => tokens.get(scope) !== 'several';
