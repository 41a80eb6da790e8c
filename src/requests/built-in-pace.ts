import { Pacer } from '../pace/pacer.js';
import type { Hooks } from '../tasks/hooks.js';
import type { TaskQueue } from '../tasks/task-queue.js';

const pacers = /* @__PURE__ */ new WeakMap<TaskQueue, Pacer>();

/** The hooks that put a request under the built-in pace of its scope. Undefined if a `Pace` covers that scope. */
export function builtInPaceFor(scope: TaskQueue): Hooks | undefined {
  if (scope.path().some(({ hasPace }) => hasPace)) return undefined;
  const pacer = pacers.get(scope) ?? new Pacer(scope, {});
  pacers.set(scope, pacer);
  return pacer.hooks;
}
