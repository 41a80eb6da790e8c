import { noop } from 'rxjs';
import { Attempt } from './attempt.js';
import { Context } from './context.js';
import type { Plan } from './plan.js';
import { Task } from './task.js';
import type { TaskQueue } from './task-queue.js';

let kept: Context | undefined;

/**
 * Keeps one task, attempt and context alive for good. When a full collection finds none of a class, V8 forgets
 * their shape and throws away the code that it optimised for it, and the next burst takes nearly twice as long.
 */
export function keepShapes(createQueue: () => TaskQueue, plan: Plan): void {
  kept ??= new Context(
    new Attempt(new Task(createQueue(), noop, { ...plan, detached: true }, noop), 1, undefined),
  );
}
