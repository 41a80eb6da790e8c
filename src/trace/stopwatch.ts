import type { SchedulerClock } from '../platform/scheduler-clock.js';

/**
 * The time since a recording began. It never runs backwards, and does not jump when a queue's clock changes
 * between real and virtual time, as it does at both ends of `TestScheduler.run`.
 */
export class Stopwatch {
  /** As of the latest `advance`. */
  elapsed = 0;
  #reading: number;

  constructor(private readonly clock: SchedulerClock) {
    this.#reading = clock.now();
  }

  peek(now: number): number {
    const virtual = this.clock.isVirtual(now);
    if (virtual !== this.clock.isVirtual(this.#reading)) return this.elapsed + (virtual ? now : 0);
    return this.elapsed + Math.max(0, now - this.#reading);
  }

  advance(now: number): number {
    this.elapsed = this.peek(now);
    this.#reading = now;
    return this.elapsed;
  }
}
