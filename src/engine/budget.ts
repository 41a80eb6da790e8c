import { Bill } from './bill.js';
import type { Timekeeper } from './clock.js';
import { amountOf, type Cost, type Meter } from './meter.js';

/** A job, as far as a budget knows it. */
export interface Spender {
  readonly cost: Cost | undefined;
}

/** The meters of one queue, and the one timer that the queue waits for when its next job does not fit them. */
export class Budget {
  readonly meters: Meter[] = [];
  /** The jobs that did not fit at the latest review: those at the head of a lane, or else the line's choice. */
  readonly blocked: Spender[] = [];
  /** Each is called in the middle of each change to the queue, so it may only take note. */
  readonly reviewers: (() => void)[] = [];
  onAmended: (() => void) | undefined = undefined;
  #wait = Infinity;

  /** `refresh` brings the queue's offers up to date, and so must the alarm of `time`. */
  constructor(
    readonly time: Timekeeper,
    readonly refresh: () => void,
  ) {}

  get isBlocking(): boolean {
    return this.blocked.length > 0;
  }

  /** A meter has been changed by a correction, a report or a new limit. That may come when the queue is idle. */
  amended(): void {
    this.refresh();
    this.onAmended?.();
  }

  /** Charges a job that starts. `bill` has what the queues below have charged that job, if they have. */
  charge({ cost }: Spender, bill = new Bill(cost)): Bill {
    bill.add(this);
    return bill;
  }

  /** How long until `cost` fits every meter. */
  fitsIn(cost: Cost | undefined): number {
    let wait = 0;
    for (const meter of this.meters) wait = Math.max(wait, waitAt(meter, cost));
    return wait;
  }

  /** The meter that keeps `cost` waiting for longest, if any does. */
  obstacleTo(cost: Cost | undefined): Meter | undefined {
    const waits = this.meters.map((meter) => waitAt(meter, cost));
    return this.meters[waits.indexOf(Math.max(Number.MIN_VALUE, ...waits))];
  }

  /** How many of `jobs` could start now, one after the other. */
  roomFor(jobs: readonly Spender[]): number {
    let room = jobs.length;
    for (const meter of this.meters) {
      let left = Math.max(0, meter.available());
      const first = jobs.findIndex(({ cost }) => (left -= amountOf(meter, cost)) < 0);
      if (first >= 0) room = Math.min(room, first);
    }
    return room;
  }

  emptiesIn(): number {
    return Math.max(0, ...this.meters.map((meter) => meter.emptiesIn()));
  }

  /** A review asks `admits` about each job that the queue would offer, the most urgent first. */
  beginReview(): void {
    if (this.isBlocking) this.blocked.length = 0;
    this.#wait = Infinity;
  }

  admits(job: Spender): boolean {
    const wait = this.fitsIn(job.cost);
    if (wait === 0) return true;
    this.blocked.push(job);
    this.#wait = Math.min(this.#wait, wait);
    return false;
  }

  endReview(): void {
    if (this.#wait < Infinity) this.time.ringIn(this.#wait);
    else this.time.stopAlarm();
    for (const reviewer of this.reviewers) reviewer();
  }
}

/** What costs nothing fits, whatever the debt. */
function waitAt(meter: Meter, cost: Cost | undefined): number {
  const amount = amountOf(meter, cost);
  return amount > 0 ? meter.fitsIn(amount, cost) : 0;
}
