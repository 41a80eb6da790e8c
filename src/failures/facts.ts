// What a pace and a breaker know about a failed attempt. They only report: `loop.ts` decides.
import { eachHooks } from '../tasks/hooks.js';
import type { Task } from '../tasks/task.js';

/** A reason why a failure may be no fault of its task's. Failures that have the same excuse count as one. */
export interface Excuse {
  /** A pace's excuse is that the other side lets calls through. A breaker's is an outage. */
  readonly by: 'pace' | 'breaker';
  /** Whether the excuse is good, as far as is known now. Later attempts can prove or refute it. */
  readonly holds: boolean;
}

export interface Facts {
  readonly excuse?: Excuse | undefined;
  /** The failure says that the other side is sent too much. */
  readonly isOverload?: boolean;
  /** No retry could start, as when a breaker's patience is over. */
  readonly isHopeless?: boolean;
}

export function factsOn(task: Task): Facts[] {
  const all: Facts[] = [];
  eachHooks(task, (hooks) => all.push(hooks.factsOn?.(task) ?? {}));
  return all;
}
