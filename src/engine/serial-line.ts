import { oldest, type Entry, type Job } from './job.js';
import type { Line } from './line.js';
import { PriorityCounts } from './priority-counts.js';
import { Ranking } from './ranking.js';

/** Oldest first. A barrier needs no care here: every job is one. */
export class SerialLine implements Line {
  fence: Job | undefined = undefined;
  readonly precedes = oldest;
  readonly #entries = new Ranking(oldest);
  readonly #priorities = new PriorityCounts();

  choose(): Entry | undefined {
    const entry = this.#entries.best();
    return entry !== undefined && this.fence !== undefined && this.fence.age < entry.age ? undefined : entry;
  }

  /** An urgent job lifts the ones it must wait for. */
  priorityOf(): number {
    return this.#priorities.highest();
  }

  add(entry: Entry): void {
    this.#entries.add(entry);
    this.#priorities.add(entry.priority);
  }

  delete(entry: Entry): void {
    this.#entries.delete(entry);
    this.#priorities.delete(entry.priority);
  }

  reserve(job: Job): void {
    this.delete(job);
    this.fence = job;
  }

  restore(job: Job): void {
    this.vacate();
    this.add(job);
  }

  vacate(): void {
    this.fence = undefined;
  }

  reprioritize(job: Job, priority: number): void {
    this.#priorities.delete(job.priority);
    job.priority = priority;
    this.#priorities.add(priority);
  }

  all(): Entry[] {
    return this.#entries.all();
  }
}
