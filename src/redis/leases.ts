import type { Job } from '../engine/job.js';
import { renewedAfter, trustedFor, type Settings } from './settings.js';

/** One of the shared slots. Its lease is counted from the moment it was asked for, which errs on the safe side. */
export interface Slot {
  readonly id: string;
  leasedAt: number;
  /** Redis has said that it is taken, and has not yet answered a release. */
  isHeld?: boolean;
  /** It is only to be released, and never offered for a permit again. */
  readonly isSpent?: true;
}

/**
 * The slots of the running jobs. It keeps their deadlines by this process's own clock, so a job is stopped in
 * time even if Redis never answers again.
 */
export class Leases {
  readonly #slots = new Map<Job, Slot>();
  #ticker: ReturnType<typeof setInterval> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly onDue: () => void,
    private readonly onLost: (job: Job, slot: Slot) => void,
  ) {}

  add(job: Job, slot: Slot): void {
    this.#slots.set(job, slot);
    this.#ticker ??= setInterval(() => this.inspect(), this.settings.lease / 10);
  }

  /** Returns the job's slot, unless it has been lost. */
  remove(job: Job): Slot | undefined {
    const slot = this.#slots.get(job);
    this.#slots.delete(job);
    if (this.#slots.size === 0) {
      clearInterval(this.#ticker);
      this.#ticker = undefined;
    }
    return slot;
  }

  isTrusted(slot: Slot): boolean {
    return performance.now() - slot.leasedAt < trustedFor(this.settings);
  }

  isDue(slot: Slot): boolean {
    return performance.now() - slot.leasedAt >= renewedAfter(this.settings);
  }

  all(): Slot[] {
    return [...this.#slots.values()];
  }

  /** Gives up each lease that has run out, and asks for a renewal if one is due. */
  inspect(): void {
    for (const [job, slot] of this.#slots) {
      if (!this.isTrusted(slot)) {
        this.remove(job);
        this.onLost(job, slot);
      } else if (this.isDue(slot)) {
        this.onDue();
      }
    }
  }
}
