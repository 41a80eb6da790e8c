import type { Slot } from './leases.js';
import type { Need } from './store.js';

/** Leave to start one task. Redis counts it against the rate limit and the quotas until it is reported as started or unused. */
export interface Permit {
  readonly id: string;
  readonly slot: Slot | undefined;
}

/** The most permits to ask for at once, which bounds the time that Redis spends in the script. */
const LARGEST_BATCH = 64;

/** Whether permits for `other` will do for `need`. */
export const isWithin = (need: Need, other: Need): boolean =>
  need.kind === other.kind &&
  (['amounts', 'room'] as const).every((name) =>
    need[name].every((amount, index) => amount <= (other[name][index] ?? 0)),
  );

/** The permits that this process has been given and has not used, and what it has yet to tell Redis of others. */
export class Permits {
  ready: Permit[] = [];
  /** What they were asked for. */
  need: Need = { kind: 'task', passesLine: false, amounts: [], room: [] };
  grantedAt = 0;
  /** Slots that no task has: the next exchange offers them for new permits, or releases them. */
  spare: Slot[] = [];
  started: string[] = [];
  unused: string[] = [];
  /**
   * How many permits to ask for. The number of waiting tasks would be too many when they sit behind a serial
   * queue or a delay, so this doubles while all are used, and falls back to what was used when some are not.
   */
  batch = 1;
  #used = 0;

  receive(permits: Permit[], need: Need): void {
    this.ready = permits;
    this.need = need;
    this.grantedAt = performance.now();
    this.#used = 0;
  }

  /** Whether they will do for `need`. What a cheaper task leaves of one goes back when it has started. */
  cover(need: Need): boolean {
    return isWithin(need, this.need);
  }

  use(): Permit {
    const permit = this.ready.pop() as Permit;
    this.started.push(permit.id);
    this.#used++;
    return permit;
  }

  /** Another task is next, and there is no permit left for it. */
  runShort(): void {
    if (this.#used >= this.batch) this.batch = Math.min(this.batch * 2, LARGEST_BATCH);
    this.#used = 0;
  }

  /** Gives back all permits but `keep`. */
  giveBack(keep = 0): void {
    if (this.ready.length > keep) this.batch = Math.max(1, this.#used);
    for (const permit of this.ready.splice(keep)) this.discard(permit);
    this.#used = 0;
  }

  /** Has slots released that Redis may or may not count as taken. */
  spend(slots: readonly Slot[]): void {
    for (const slot of slots) this.spare.push({ ...slot, isSpent: true });
  }

  discard({ id, slot }: Permit): void {
    this.unused.push(id);
    if (slot) this.spare.push(slot);
  }
}
