import { Attendance } from './attendance.js';
import type { Caller, Ticket } from './caller.js';
import { PromiseCaller, type Resolve } from './callers.js';
import { KeyTicket } from './keyed.js';
import type { Plan } from './plan.js';
import type { QueueCore } from './queue-core.js';
import { Task, type Work } from './task.js';

/**
 * The one way to run a task: get a ticket here, and submit it. Options that concern callers, and not the work,
 * are layers around the task.
 *
 *     caller - Attendance (signal, group) - KeyTicket (key) - Task
 */
export function createTicket(core: QueueCore, work: Work, plan: Plan, caller: Caller | Resolve): Ticket {
  if (plan.key === undefined && !plan.signal && !plan.group) return new Task(core, work, plan, caller);
  return layered(core, work, plan, typeof caller === 'function' ? new PromiseCaller(caller) : caller);
}

function layered(core: QueueCore, work: Work, plan: Plan, caller: Caller): Ticket {
  const task = (to: Caller): Task => new Task(core, work, plan, to);
  const keyed = plan.key === undefined ? task : (to: Caller): Ticket => new KeyTicket(task, to);
  return plan.signal || plan.group ? new Attendance(plan, caller, keyed) : keyed(caller);
}
