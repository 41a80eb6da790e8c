import type { Entry, Job } from './job.js';

/**
 * Where a queue's ready jobs and its children's offers wait, and the rule by which it chooses among them.
 * A job that has started keeps its place until it ends, since it may be retried.
 */
export interface Line {
  /** The job that nothing younger may pass, if there is one. */
  readonly fence: Job | undefined;
  /** The entry to offer, given how many slots are taken. */
  choose(running: number): Entry | undefined;
  /** The order in which it chooses, the fence apart. */
  readonly precedes: (a: Entry, b: Entry) => boolean;
  /** The priority at which the chosen entry competes in the target. */
  priorityOf(chosen: Entry): number;
  add(entry: Entry): void;
  /** Takes out an entry that is waiting. */
  delete(entry: Entry): void;
  /** The job of the chosen entry, its own or a child's, is about to start. */
  takeTurn?(chosen: Entry): void;
  /** The chosen job starts: it stops waiting, and keeps its place. */
  reserve(job: Job): void;
  /** The job waits again, in the place it kept. */
  restore(job: Job): void;
  /** The job gives up the place it kept. */
  vacate(job: Job): void;
  reprioritize(job: Job, priority: number): void;
  /** Everything that is waiting, in no particular order. */
  all(): Entry[];
}
