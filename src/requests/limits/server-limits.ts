import { noop } from 'rxjs';
import { httpDateOf, type HeaderSource } from '../../common/http-headers.js';
import type { Budget } from '../../engine/budget.js';
import type { Cost, Meter } from '../../engine/meter.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { readingsOf, UNITS, type Reading } from './dialects.js';
import { ServerBucket } from './server-bucket.js';
import { ServerClock } from './server-clock.js';
import type { Moment, ServerQuota } from './server-quota.js';
import { ServerWindow } from './server-window.js';
import { Spending } from './spending.js';

/** A request that has left. */
export interface Sent extends Moment {
  readonly cost: Cost | undefined;
  /** The time on the queue's own clock, which may step. */
  readonly date: number;
  /** It did not fit, and has gone because the queue had waited for long enough. */
  readonly wasLetThrough: boolean;
}

/** A server cannot make us remember more. */
const MOST_QUOTAS = 16;

const limits = /* @__PURE__ */ new WeakMap<TaskQueue, ServerLimits>();

/**
 * All that the answers to one queue's requests have said of the server's quotas, as one meter of that queue. Every
 * task there waits for it, but only requests are counted, from `send` until `answer` or `lose`.
 */
export class ServerLimits implements Meter {
  readonly unit = undefined;
  readonly alsoCounts = UNITS;
  readonly capacity = Infinity;
  readonly countsFromEnd = false;
  readonly hold = noop;
  readonly settle = noop;
  readonly change = noop;
  /** The one that was heard of longest ago comes first. */
  readonly #quotas = new Map<string, ServerQuota>();
  readonly #spending = new Map<string, Spending>();
  readonly #underWay = new Set<Sent>();
  readonly #serverClock = new ServerClock();
  #step = 0;
  /** When one request goes, whatever the headers have said. */
  #letThroughAt = -Infinity;
  #unitInTheWay = 'requests';

  private constructor(private readonly budget: Budget) {}

  static of(queue: TaskQueue): ServerLimits {
    let own = limits.get(queue);
    if (!own) {
      limits.set(queue, (own = new ServerLimits(queue.ownBudget())));
      queue.ownBudget().meters.push(own);
    }
    return own;
  }

  get title(): string {
    // Any other unit is text of the server's.
    return `the server's ${UNITS.includes(this.#unitInTheWay) ? `"${this.#unitInTheWay}" ` : ''}quota`;
  }

  available(): number {
    return Infinity;
  }

  fitsIn(_starts: number, cost?: Cost): number {
    if (this.#quotas.size === 0) return 0;
    const now = this.budget.time.now();
    return Math.min(this.#waitFor(cost, now), Math.max(0, this.#letThroughAt - now));
  }

  emptiesIn(): number {
    const resetAt = Math.max(...[...this.#quotas.values()].map((quota) => quota.resetAt));
    return Math.max(0, Math.min(resetAt, this.#letThroughAt) - this.budget.time.now());
  }

  /** No header will keep the next one waiting for more than `maxDelay`. */
  send(cost: Cost | undefined, maxDelay: number): Sent {
    const { time } = this.budget;
    const now = time.now();
    const wasLetThrough = this.#waitFor(cost, now) > 0;
    const sent = { time: now, step: ++this.#step, date: time.clock.now(), cost, wasLetThrough };
    this.#underWay.add(sent);
    for (const spending of this.#spending.values()) spending.count(cost, 1);
    for (const quota of this.#quotas.values()) quota.send(sent);
    this.#letThroughAt = now + maxDelay;
    this.budget.refresh();
    return sent;
  }

  read(headers: HeaderSource, sent: Sent): Reading[] {
    const date = httpDateOf(headers.get('date'));
    const now = this.budget.time.clock.now();
    return readingsOf(headers, this.#serverClock.read(date, sent.date, now), now - sent.date);
  }

  /** Its answer has come. What that says keeps the next request waiting for `longestWait` at most. */
  answer(sent: Sent, readings: readonly Reading[], longestWait: number): void {
    const heard = this.#end(sent);
    if (!heard) return;
    for (const [name, quota] of this.#quotas) {
      if (readings.some((reading) => reading.name === name)) continue;
      // It was sent to find out about this quota, and the server no longer speaks of it.
      if (sent.wasLetThrough || sent.time >= quota.resetAt) this.#forget(name);
      else if (readings.length === 0) quota.miss(this.#spendingOf(quota).amountOf(sent.cost), sent, heard);
    }
    for (const reading of readings) this.#learn(reading, sent, heard);
    if (readings.length > 0) this.#letThroughAt = heard.time + longestWait;
    this.budget.amended();
  }

  /** It has ended with no answer, and the server may have counted it. Does nothing after `answer`. */
  lose(sent: Sent): void {
    const heard = this.#end(sent);
    if (!heard) return;
    for (const quota of this.#quotas.values())
      quota.miss(this.#spendingOf(quota).amountOf(sent.cost), sent, heard);
    this.budget.amended();
  }

  /** Whether there is too little left, by this reading, for a request of `cost`. */
  isSpent({ unit, remaining }: Reading, cost: Cost | undefined): boolean {
    return remaining < Math.max(1, cost && Object.hasOwn(cost, unit) ? (cost[unit] as number) : 0);
  }

  #waitFor(cost: Cost | undefined, now: number): number {
    let longest = 0;
    for (const quota of this.#quotas.values()) {
      const spending = this.#spendingOf(quota);
      const wait = quota.fitsIn(spending.roomFor(cost), spending.underWay(this.#underWay.size), now);
      if (wait > longest) [longest, this.#unitInTheWay] = [wait, quota.unit];
    }
    return longest;
  }

  #end(sent: Sent): Moment | undefined {
    if (!this.#underWay.delete(sent)) return undefined;
    for (const spending of this.#spending.values()) spending.count(sent.cost, -1);
    return { time: this.budget.time.now(), step: ++this.#step };
  }

  #learn(reading: Reading, sent: Sent, heard: Moment): void {
    const { name, unit, limit, remaining, isBucket } = reading;
    const Kind = isBucket ? ServerBucket : ServerWindow;
    const old = this.#quotas.get(name);
    const known = old instanceof Kind && old.unit === unit ? old : undefined;
    const quota = known ?? new Kind(unit);
    if (known) this.#quotas.delete(name);
    else if (old || this.#quotas.size === MOST_QUOTAS)
      this.#forget(old ? name : ([...this.#quotas.keys()][0] as string));
    this.#quotas.set(name, quota);

    const spending = this.#spendingOf(quota);
    spending.observe(
      sent.cost,
      (known?.level(heard.time) ?? limit ?? remaining) - remaining,
      limit ?? remaining,
    );
    // The clock may trail the true time, and the wait would then be too short.
    const doubt = { ...reading.doubt, ms: reading.doubt.ms + this.budget.time.clock.resolution };
    quota.learn({ ...reading, doubt }, spending.amountOf(sent.cost), sent, heard);
  }

  #forget(name: string): void {
    const { unit } = this.#quotas.get(name) as ServerQuota;
    this.#quotas.delete(name);
    if (![...this.#quotas.values()].some((quota) => quota.unit === unit)) this.#spending.delete(unit);
  }

  #spendingOf({ unit }: ServerQuota): Spending {
    let spending = this.#spending.get(unit);
    if (!spending) {
      this.#spending.set(unit, (spending = new Spending(unit)));
      for (const { cost } of this.#underWay) spending.count(cost, 1);
    }
    return spending;
  }
}
