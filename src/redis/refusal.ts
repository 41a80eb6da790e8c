import type { ReadonlyQuota } from '../sync/quota.js';
import { longestPeriod, presentFor, type Settings } from './settings.js';
import type { Obstacle, Reply } from './store.js';

/** A quota can open early, by another process's refund, report or response. */
const QUOTA_POLL = 50;

/** The script's last refusal: what to say about it, and when to ask again. */
export class Refusal {
  readonly #at = performance.now();
  /** Since when the line has not moved. */
  readonly #since: number;

  constructor(
    private readonly settings: Settings,
    private readonly reply: Reply,
    before: Refusal | undefined,
  ) {
    this.#since = before?.reply.rank === reply.rank ? before.#since : this.#at;
  }

  get quota(): ReadonlyQuota | undefined {
    if (this.reply.obstacle === 'rate') return this.settings.rateLimit;
    return this.settings.quotas[this.reply.readings.findIndex(({ isInTheWay }) => isInTheWay)];
  }

  get isForLearnedQuota(): boolean {
    return this.reply.obstacle === 'learned';
  }

  /** How long it can last if no task is in the way. What the first in line waits for is not known here. */
  get mayLast(): number {
    const { obstacle, wait } = this.reply;
    if (obstacle === 'line') return longestPeriod(this.settings);
    return wait > 0 || obstacle === 'none' ? Infinity : 0;
  }

  /** As in "waits for ...". */
  get text(): string {
    const name = `${JSON.stringify(this.settings.name)} on Redis`;
    const left = Math.max(0, Math.ceil(this.#at + this.reply.wait - performance.now()));
    const texts: Record<Obstacle, string> = {
      none: `a slot of ${name}`,
      hold: `the retry delay that holds ${name} for ${left} ms more`,
      barrier: `the barrier that runs in ${name}`,
      readers: `the tasks that run in ${name} to end`,
      slots: `a free slot in ${name}`,
      rate: `${this.quota?.title} of ${name}, which opens in about ${left} ms`,
      quota: `${this.quota?.title} of ${name}, which ${this.reply.wait > 0 ? `opens in about ${left} ms` : 'is taken until running tasks end'}`,
      learned: `the server's quota of ${name}, which opens in ${left} ms at most`,
      line: `its turn in ${name}, after other processes`,
    };
    return texts[this.reply.obstacle];
  }

  /** The first in line asks most often, and everyone less often the longer the line stands still. */
  get pause(): number {
    const { obstacle, wait, rank } = this.reply;
    const step = Math.min(Math.max((this.#at - this.#since) / 10, 1), 25);
    return Math.min(
      wait || step * (rank + 1),
      presentFor(this.settings) / 4,
      obstacle === 'quota' || obstacle === 'learned' ? QUOTA_POLL : Infinity,
    );
  }
}
