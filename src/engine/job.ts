import type { Bill } from './bill.js';
import type { Spender } from './budget.js';
import type { Lane } from './lane.js';
import type { Node } from './node.js';
import type { Ranked } from './ranking.js';

/** What a queue chooses from: one of its own jobs, or a child's offer. */
export interface Entry extends Ranked<Entry> {
  /** The order in which jobs became ready. Lower is older. */
  age: number;
  priority: number;
  readonly barrier: boolean;
  /** The job that starts if this entry is chosen all the way up. */
  readonly job: Job | undefined;
}

/** An entry that stands for a job: the one that a queue would start next. */
export class Offer implements Entry {
  prev: Entry | undefined = undefined;
  next: Entry | undefined = undefined;
  index = -1;
  age = 0;
  priority = 0;
  readonly barrier = false;
  job: Job | undefined = undefined;
  /** For a target that is fair. */
  share = 1;
  turn = 0;
  /** For the root: the latest time slice in which the queue's job has started as the first in line, and the latest in which the queue has had any start or was new. */
  servedIn = -1;
  seenIn = 0;
}

/** Where a task is in its life. docs/architecture.md draws the ways from one state to another. */
export type JobState =
  /** Not submitted yet. */
  | 'new'
  /** Counted, with no place in line yet. */
  | 'pending'
  /** It waits for a slot. */
  | 'ready'
  /** It has a slot, and the outcome of its attempt will count. */
  | 'running'
  /** Its attempt has failed, and keeps the slot until it has stopped. */
  | 'stopping'
  /** Its caller has the answer, and its attempt keeps the slot until it has stopped. */
  | 'answered'
  /** It has no slot, and keeps its place. */
  | 'parked'
  | 'done';

/** The engine's side of a task. */
export interface Job extends Entry, Spender {
  readonly node: Node;
  state: JobState;
  /** What `priority` is to be, from the time that the job is ready. It may depend on the job's queue and targets. */
  readonly currentPriority: number;
  /** The lane that it waits in, if it has left the line. Only `Node.moveToLane` sets it. */
  lane: Lane | undefined;
  /** If its turn comes now, it is parked without having run. */
  readonly isBlocked: boolean;
  /** What it was handed at its latest start. */
  readonly bill: Bill | undefined;
  /** Called once the slots are taken and the budgets charged. It must not throw. */
  start(bill: Bill | undefined): void;
}

/** Whether it is in a slot, its own or another job's. */
export const isInSlot = ({ state }: Job): boolean =>
  state === 'running' || state === 'answered' || state === 'stopping';

export const borrowsSlot = ({ lane }: Job): boolean => lane !== undefined && !lane.takesSlot;

export const oldest = (a: Entry, b: Entry): boolean => a.age < b.age;

export const mostUrgent = (a: Entry, b: Entry): boolean =>
  a.priority === b.priority ? a.age < b.age : a.priority > b.priority;
