import type { Shortcut } from './dispatcher.js';
import { oldest, type Entry, type Job } from './job.js';
import type { Places } from './line.js';
import { Ranking } from './ranking.js';

/** Jobs of one queue that go round its line, oldest first, and straight to the dispatcher. */
export class Lane implements Places, Shortcut {
  readonly #jobs = new Ranking(oldest);

  constructor(private readonly shortcuts: Set<Shortcut>) {}

  pick(): Job | undefined {
    const job = this.#jobs.best()?.job;
    return job?.node.admits(job) ? job : undefined;
  }

  add(job: Entry): void {
    this.#jobs.add(job);
    this.shortcuts.add(this);
  }

  delete(job: Entry): void {
    this.#jobs.delete(job);
    if (!this.#jobs.best()) this.shortcuts.delete(this);
  }

  reserve(job: Job): void {
    this.delete(job);
  }

  restore(job: Job): void {
    this.add(job);
  }

  vacate(): void {
    // A lane keeps no places: its jobs hold nobody back.
  }

  all(): Entry[] {
    return this.#jobs.all();
  }
}
