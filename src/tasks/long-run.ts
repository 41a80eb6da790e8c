import type { Slices, TaskQueue } from './task-queue.js';

/** A reading of the clock costs as much as a very quick step, and such steps are asked about in strides of this many. */
const STRIDE = 16;
/** Steps are quick while this many strides have fitted into the present millisecond. So one stride at most overruns a slice. */
const QUICK_STRIDES = 4;

/** Tells a task that takes many small steps when to end, and to leave the rest to a later task. */
export class LongRun {
  readonly #slices: Slices;
  #steps = 0;
  #time = NaN;
  #stridesAtTime = 0;

  constructor(private readonly queue: TaskQueue) {
    this.#slices = queue.slices;
  }

  /** To be asked between two steps. */
  mustEnd(): boolean {
    for (let each: TaskQueue | undefined = this.queue; each !== undefined; each = each.target)
      if (each.suspensions > 0) return true;
    if (++this.#steps % STRIDE === 0) this.#endStride();
    else if (this.#stridesAtTime >= QUICK_STRIDES) return false;
    return this.#slices.mustYield() || this.queue.dispatcher.isTurnOver;
  }

  #endStride(): void {
    const time = this.queue.clock.now();
    this.#stridesAtTime = time === this.#time ? this.#stridesAtTime + 1 : 0;
    this.#time = time;
  }
}
