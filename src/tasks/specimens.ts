import { noop } from 'rxjs';
import { SerialLine } from '../engine/serial-line.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import { Attempt } from './attempt.js';
import { Context } from './context.js';
import { PLAIN } from './plan.js';
import { QueueCore } from './queue-core.js';
import { Task } from './task.js';

let specimen: Context | undefined;

/**
 * Keeps one task, attempt and context alive for good. When a full collection finds none of a class, V8 forgets
 * their shape and throws away the code that it optimised for it, and the next burst is a quarter slower.
 */
export function keepSpecimens(): void {
  if (specimen) return;
  const core = new QueueCore('specimen', defaultClock, undefined, new SerialLine(), 1);
  specimen = new Context(new Attempt(new Task(core, noop, { ...PLAIN, detached: true }, noop), 1));
}
