import { mostUrgent, type Entry } from './job.js';
import type { Line } from './line.js';
import { Ranking } from './ranking.js';

const noJobs = (): void => undefined;

/**
 * The line of the hidden root: the offers of the queues that have no target, highest priority first. The root has no
 * jobs of its own, so no barrier comes here and no place is kept.
 */
export class RootLine extends Ranking<Entry> implements Line {
  readonly fence = undefined;
  readonly precedes = mostUrgent;
  readonly reserve = noJobs;
  readonly restore = noJobs;
  readonly vacate = noJobs;
  readonly reprioritize = noJobs;

  constructor() {
    super(mostUrgent);
  }

  choose(): Entry | undefined {
    return this.best();
  }

  priorityOf(chosen: Entry): number {
    return chosen.priority;
  }
}
