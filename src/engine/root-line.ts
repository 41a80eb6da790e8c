import { mostUrgent, type Entry, type Offer } from './job.js';
import type { Line } from './line.js';
import { Ranking } from './ranking.js';
import { TreeTurns } from './tree-turns.js';

const noJobs = (): void => undefined;

/**
 * The line of the hidden root: the offers of the queues that have no target, highest priority first. The root has no
 * jobs of its own, so no barrier comes here and no place is kept.
 */
export class RootLine extends Ranking<Entry> implements Line {
  readonly turns = new TreeTurns(this);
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

  override add(entry: Entry): void {
    super.add(entry);
    if (this.turns.isContended) this.turns.offered(entry as Offer);
  }

  takeTurn(chosen: Entry): void {
    this.turns.started(chosen as Offer);
  }

  priorityOf(chosen: Entry): number {
    return chosen.priority;
  }
}
