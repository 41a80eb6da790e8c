import { isVirtual } from '../platform/time.js';

/**
 * The time since a recording began. It never runs backwards, and does not jump when a queue's clock changes
 * between real and virtual time, as it does at both ends of `TestScheduler.run`.
 */
export class Stopwatch {
  /** As of the latest `advance`. */
  elapsed = 0;

  constructor(private reading: number) {}

  peek(now: number): number {
    const virtual = isVirtual(now);
    if (virtual !== isVirtual(this.reading)) return this.elapsed + (virtual ? now : 0);
    return this.elapsed + Math.max(0, now - this.reading);
  }

  advance(now: number): number {
    this.elapsed = this.peek(now);
    this.reading = now;
    return this.elapsed;
  }
}
