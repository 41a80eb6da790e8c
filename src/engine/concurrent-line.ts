import { mostUrgent, oldest, type Entry, type Job } from './job.js';
import type { Line } from './line.js';
import { Ranking } from './ranking.js';
import { RunHeap } from './run-heap.js';

/** An order among entries. */
interface Order extends Pick<Ranking<Entry>, 'best' | 'add' | 'delete' | 'all'> {
  takeTurn?(best: Entry): void;
}

export const byUrgency = (): Ranking<Entry> => new Ranking(mostUrgent, RunHeap);

/**
 * Highest priority first, among the entries that are older than the oldest barrier.
 *
 *     visible, by priority | fence | hidden, by age (later barriers too)
 */
export class ConcurrentLine implements Line {
  /** The oldest barrier, from the time it is ready until it ends. */
  fence: Job | undefined = undefined;
  readonly precedes = mostUrgent;
  readonly #visible: Order;
  readonly #hidden = new Ranking(oldest);
  /** Places kept ahead of the fence, by jobs that run or wait to retry. */
  #reserved = 0;
  /** The age of the youngest fence so far. */
  #latestFence = 0;

  constructor(order: Order = byUrgency()) {
    this.#visible = order;
  }

  choose(running: number): Entry | undefined {
    const entry = this.#visible.best();
    if (entry !== undefined) return entry;
    return this.fence?.state === 'ready' && running === 0 && this.#reserved === 0 ? this.fence : undefined;
  }

  priorityOf(chosen: Entry): number {
    return chosen.priority;
  }

  add(entry: Entry): void {
    if (entry.barrier && (this.fence === undefined || entry.age < this.fence.age)) this.#raiseFence(entry);
    else this.#sideOf(entry).add(entry);
  }

  delete(entry: Entry): void {
    if (entry === this.fence) this.#lowerFence();
    else this.#sideOf(entry).delete(entry);
  }

  takeTurn(chosen: Entry): void {
    if (chosen !== this.fence) this.#visible.takeTurn?.(chosen);
  }

  reserve(job: Job): void {
    if (job === this.fence) return;
    this.#visible.delete(job);
    this.#reserved++;
  }

  restore(job: Job): void {
    if (job === this.fence) return;
    this.#reserved--;
    this.#visible.add(job);
  }

  vacate(job: Job): void {
    if (job === this.fence) this.#lowerFence();
    else this.#reserved--;
  }

  reprioritize(job: Job, priority: number): void {
    const side = job === this.fence ? undefined : this.#sideOf(job);
    side?.delete(job);
    job.priority = priority;
    side?.add(job);
  }

  all(): Entry[] {
    return this.#visible.all().concat(this.fence?.state === 'ready' ? [this.fence] : [], this.#hidden.all());
  }

  #sideOf(entry: Entry): Order {
    return this.fence !== undefined && this.fence.age <= entry.age ? this.#hidden : this.#visible;
  }

  /** A barrier is the youngest entry, unless it has taken the place of one that has just left, as half of a batch does. */
  #raiseFence(barrier: Entry): void {
    if (this.fence !== undefined) this.#hidden.add(this.fence);
    this.fence = barrier.job;
    const isYoungest = barrier.age > this.#latestFence;
    this.#latestFence = Math.max(this.#latestFence, barrier.age);
    if (isYoungest) return;
    for (const entry of this.#visible.all()) {
      if (entry.age < barrier.age) continue;
      this.#visible.delete(entry);
      this.#hidden.add(entry);
    }
  }

  #lowerFence(): void {
    this.fence = undefined;
    for (let entry; this.fence === undefined && (entry = this.#hidden.best()) !== undefined;) {
      this.#hidden.delete(entry);
      this.add(entry);
    }
  }
}
