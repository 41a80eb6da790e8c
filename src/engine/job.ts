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

/**
 *     new -> pending -> ready -> running -> done
 *                         ^         |
 *                         +- parked +
 *
 * A pending job is counted but has no place yet. A parked job has given its slot back and kept its place.
 */
export type JobState = 'new' | 'pending' | 'ready' | 'running' | 'parked' | 'done';

/** The engine's side of a task. */
export interface Job extends Entry {
  readonly node: Node;
  state: JobState;
  readonly ownPriority: number | undefined;
  /** It passes waiting barriers and older jobs, and any hold that admits it. */
  readonly express: boolean;
  /** It runs in another job's slot, so only rate limits apply to it. */
  readonly guest: boolean;
  /** If its turn comes now, it is parked without having run. */
  readonly isBlocked: boolean;
  /** Called once the slots are taken. It must not throw. */
  start(): void;
}

export const oldest = (a: Entry, b: Entry): boolean => a.age < b.age;

export const mostUrgent = (a: Entry, b: Entry): boolean =>
  a.priority === b.priority ? a.age < b.age : a.priority > b.priority;
