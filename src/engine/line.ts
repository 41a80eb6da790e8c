import type { Entry, Job } from './job.js';

/** Where ready jobs wait. A job that has started keeps its place until it ends, since it may be retried. */
export interface Places {
  add(entry: Entry): void;
  /** Takes out an entry that is waiting. */
  delete(entry: Entry): void;
  /** The job starts: it stops waiting, and keeps its place. */
  reserve(job: Job): void;
  /** The job waits again, in the place it kept. */
  restore(job: Job): void;
  /** The job has ended, and gives up the place it kept. */
  vacate(job: Job): void;
  /** Everything that is waiting, in no particular order. */
  all(): Entry[];
}

/** The rule by which a queue chooses among its own jobs and its children's offers. */
export interface Line extends Places {
  /** The entry to offer, given how many slots are taken. */
  choose(running: number): Entry | undefined;
  /** The priority at which the chosen entry competes in the target. */
  priorityOf(chosen: Entry): number;
  reprioritize(job: Job, priority: number): void;
  /** The job that nothing younger may pass, if there is one. */
  readonly fence: Job | undefined;
}
