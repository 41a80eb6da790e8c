import { noop } from 'rxjs';
import { decimalOf, httpDateOf } from '../../common/http-headers.js';
import type { Budget } from '../../engine/budget.js';
import type { Stop } from '../../engine/clock.js';
import type { Cost, Meter } from '../../engine/meter.js';
import { mustFit } from '../../features/cost.js';
import { announceThrottling, type Throttle } from '../../features/throttling.js';
import { budgetOf } from '../../tasks/budget-of.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import type { ResponseHeaders } from '../types.js';
import { draftsOf, readingsOf, UNITS } from './dialects.js';
import { LearnedQuota, titleFor, type QuotaFacts } from './learned-quota.js';
import type { Reading } from './reading.js';
import { ServerBucket } from './server-bucket.js';
import { ServerClock } from './server-clock.js';
import type { Moment, ServerQuota } from './server-quota.js';
import { ServerWindow } from './server-window.js';
import { sharers, type Ending, type OwnCounts, type SharedLimits } from './sharing.js';
import { Spending } from './spending.js';

/** A request that has left. */
export interface Sent extends Moment {
  readonly cost: Cost | undefined;
  /** The time on the queue's own clock, which may step. */
  readonly date: number;
  /** The request did not fit, and has gone because the queue had waited for `maxDelay`. */
  readonly wasLetThrough: boolean;
  /** The request has gone to ask about a spent quota, after a whole `maxDelay` in which no other has left. */
  readonly asksAgain: boolean;
  readonly maxDelay: number;
  /** Where the quotas are shared, the `step` there. */
  readonly sharedStep: number;
}

/** What a response says of the server's quotas. */
export interface Report {
  readonly readings: readonly Reading[];
  readonly isRefused: boolean;
  /** For how long the readings may keep the next request waiting. */
  readonly longestWait: number;
}

/** A server cannot make us remember more. */
const MOST_QUOTAS = 16;

/** About when a server charges a request. What a bucket gains later, during a slow answer, is no part of its cost. */
const WAY_THERE = 60;

const limits = /* @__PURE__ */ new WeakMap<TaskQueue, ServerLimits>();

/**
 * All that the answers to one queue's requests have said of the server's quotas, as one meter of that queue. Every
 * task there waits for it, but only requests are counted, from `send` until `answer` or `lose`.
 *
 * On a queue that shares its limits, the count of all processes decides what starts. This one then passes its news on.
 */
export class ServerLimits implements Meter, OwnCounts, Throttle {
  readonly unit = undefined;
  readonly alsoCounts = UNITS;
  readonly capacity = Infinity;
  readonly countsFromEnd = false;
  readonly hold = noop;
  readonly settle = noop;
  readonly change = noop;
  /** The quota that was heard of longest ago comes first. */
  readonly #quotas = new Map<string, ServerQuota>();
  readonly #spending = new Map<string, Spending>();
  readonly #underWay = new Set<Sent>();
  readonly #serverClock = new ServerClock();
  #step = 0;
  /** When one request goes, whatever the headers have said. */
  #letThroughAt = -Infinity;
  #lastSentAt = -Infinity;
  /** Until then a quota is known to be spent. The next request after that goes to ask again. */
  #spentUntil = -Infinity;
  /** The server has refused a request after a reset that it still calls due. So the resets are up to a second early. */
  #roundsDown = false;
  /** The quota that has named the longest wait, when `#waitFor` was last called. */
  #inTheWay: ServerQuota | undefined;
  readonly #views = new WeakMap<ServerQuota, LearnedQuota>();
  /** For each likely refusal that is still being read, the time until which it stops the queue. */
  readonly #pauses = new Map<Sent, number>();
  readonly #shared: SharedLimits | undefined;
  private readonly budget: Budget;

  private constructor(private readonly queue: TaskQueue) {
    this.budget = budgetOf(queue);
    this.#shared = sharers.get(queue)?.(this);
    if (this.#shared) announceThrottling(queue, this);
  }

  static of(queue: TaskQueue): ServerLimits {
    let own = limits.get(queue);
    if (!own) {
      limits.set(queue, (own = new ServerLimits(queue)));
      budgetOf(queue).meters.push(own);
      queue.costHooks = mustFit;
    }
    return own;
  }

  get title(): string {
    return titleFor(this.#inTheWay?.unit ?? 'requests');
  }

  /** Whether the server has just said, for the second time, that a quota is spent for long. */
  get isKnownSpent(): boolean {
    return this.#spentUntil > -Infinity && this.budget.time.now() < this.#spentUntil;
  }

  /** The request that `asksAgain` has been turned away. */
  confirmSpent(): void {
    this.#spentUntil = this.#letThroughAt;
  }

  /** Each quota that this process has heard of. */
  get facts(): QuotaFacts[] {
    return [...this.#quotas.values()].map((quota) => this.#factsOf(quota));
  }

  quotaInTheWay(meter: Meter | undefined): LearnedQuota | undefined {
    if (!meter) return this.#shared?.quotaInTheWay;
    const quota = meter === this && !this.#shared && this.#quotas.size > 0 && this.#inTheWay;
    if (!quota) return undefined;
    if (!this.#views.has(quota)) this.#views.set(quota, new LearnedQuota(() => this.#factsOf(quota)));
    return this.#views.get(quota);
  }

  available(): number {
    return Infinity;
  }

  fitsIn(_starts: number, cost?: Cost): number {
    if (this.#quotas.size === 0 && this.#pauses.size === 0) return 0;
    const now = this.budget.time.now();
    let wait = this.#shared ? 0 : Math.min(this.#waitFor(cost, now), Math.max(0, this.#letThroughAt - now));
    for (const until of this.#pauses.values()) wait = Math.max(wait, until - now);
    return wait;
  }

  emptiesIn(): number {
    const resetAt = Math.max(...[...this.#quotas.values()].map((quota) => quota.resetAt));
    return Math.max(0, Math.min(resetAt, this.#letThroughAt) - this.budget.time.now());
  }

  /** No header will keep the next request waiting for more than `maxDelay`. */
  send(cost: Cost | undefined, maxDelay: number): Sent {
    const now = this.budget.time.now();
    const wasLetThrough = this.#waitFor(cost, now) > 0;
    const sharedStep = this.#shared?.step ?? 0;
    const sent = {
      time: now,
      step: ++this.#step,
      date: this.queue.clock.now(),
      cost,
      wasLetThrough,
      asksAgain: (wasLetThrough && now - this.#lastSentAt >= maxDelay) || !!this.#shared?.hasWaited(maxDelay),
      maxDelay,
      sharedStep,
    };
    this.#underWay.add(sent);
    for (const spending of this.#spending.values()) spending.count(cost, 1);
    for (const quota of this.#quotas.values()) quota.send(sent);
    this.#lastSentAt = now;
    this.#letThroughAt = now + maxDelay;
    this.#spentUntil = -Infinity;
    this.budget.refresh();
    return sent;
  }

  /** The time on the server, and the quotas that a response tells of: none if the response comes from a cache. */
  read(status: number, headers: ResponseHeaders, sent: Sent): { serverNow: number; readings: Reading[] } {
    const now = this.queue.clock.now();
    const date = httpDateOf(headers.get('date'));
    const clock = this.#serverClock;
    // Caches keep no refusals, so an old `Date` on one means that the server's clock has been set back.
    const mayBeKept = status !== 403 && status !== 429 && status < 500;
    const isFromCache = !!decimalOf(headers.get('age')) || (mayBeKept && clock.isLongPast(date, sent.date));
    if (isFromCache) return { serverNow: date ?? clock.timeAt(now), readings: [] };
    // All that has been heard so far came from a cache.
    if (clock.isFarAhead(date, now)) for (const name of this.#quotas.keys()) this.#forget(name);
    clock.learn(date, sent.date, now);
    const serverNow = clock.timeAt(now);
    return { serverNow, readings: readingsOf(draftsOf(headers, serverNow, now - sent.date)) };
  }

  /** How long a request of `cost` has to wait by what has been learned, were it not for `maxDelay`. */
  waitFor(cost: Cost | undefined): number {
    return this.#quotas.size === 0 ? 0 : this.#waitFor(cost, this.budget.time.now());
  }

  roomFor(cost: Cost | undefined): number[] {
    return UNITS.map((unit) => this.#spendingOf({ unit }).roomFor(cost));
  }

  underWay(): number[] {
    return UNITS.map((unit) => this.#spendingOf({ unit }).underWay(this.#underWay.size));
  }

  /** Lets nothing start for `ms`, or until the function that this returns is called. */
  pause(sent: Sent, ms: number): Stop {
    this.#pauses.set(sent, this.budget.time.now() + ms);
    this.budget.refresh();
    return () => {
      if (this.#pauses.delete(sent)) this.budget.amended();
    };
  }

  answer(sent: Sent, { readings, isRefused, longestWait }: Report): void {
    const heard = this.#end(sent);
    if (!heard) return;
    for (const [name, quota] of this.#quotas) {
      const reading = readings.find((each) => each.name === name);
      const wasAfterReset = sent.time >= quota.resetAt;
      if (reading) this.#roundsDown ||= isRefused && wasAfterReset && reading.resetIn === 0;
      // The request was sent to find out about this quota, which the server no longer mentions.
      else if (sent.wasLetThrough || wasAfterReset) this.#forget(name);
      else if (readings.length === 0) quota.miss(this.#spendingOf(quota).amountOf(sent.cost), sent, heard);
    }
    const doubted = readings.map((reading) => this.#withOwnDoubt(reading));
    for (const reading of doubted) this.#learn(reading, sent, heard);
    if (readings.length > 0) this.#letThroughAt = heard.time + longestWait;
    this.#share(sent, heard, true, {
      readings: doubted.slice(-MOST_QUOTAS),
      longestWait,
      maxDelay: sent.maxDelay,
    });
    this.budget.amended();
  }

  /** A request has ended with no answer. If it `hasLeft`, the server may have counted it. Does nothing after `answer`. */
  lose(sent: Sent, hasLeft: boolean): void {
    const heard = this.#end(sent);
    if (!heard) return;
    for (const quota of this.#quotas.values())
      quota.miss(hasLeft ? this.#spendingOf(quota).amountOf(sent.cost) : 0, sent, heard);
    this.#share(sent, heard, hasLeft);
    this.budget.amended();
  }

  #share(sent: Sent, heard: Moment, hasLeft: boolean, answer?: Ending['answer']): void {
    this.#shared?.tell({
      step: sent.sharedStep,
      roundTrip: heard.time - sent.time,
      spent: UNITS.map((unit) => (hasLeft ? this.#spendingOf({ unit }).amountOf(sent.cost) : 0)),
      ...(answer && { answer }),
    });
  }

  #waitFor(cost: Cost | undefined, now: number): number {
    let longest = 0;
    this.#inTheWay = undefined;
    for (const quota of this.#quotas.values()) {
      const spending = this.#spendingOf(quota);
      const wait = quota.fitsIn(spending.roomFor(cost), spending.underWay(this.#underWay.size), now);
      if (wait > longest) {
        longest = wait;
        this.#inTheWay = quota;
      }
    }
    return longest;
  }

  #factsOf(quota: ServerQuota): QuotaFacts {
    const underWay = this.#spending.get(quota.unit)?.underWay(this.#underWay.size) ?? 0;
    return quota.factsAt(this.budget.time.now(), underWay);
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
    if (!known) announceThrottling(this.queue, this);

    const spending = this.#spendingOf(quota);
    const before = known?.level(Math.min(heard.time, sent.time + WAY_THERE)) ?? limit ?? remaining;
    spending.observe(sent.cost, before - remaining, limit ?? remaining);
    quota.learn(reading, spending.amountOf(sent.cost), sent, heard);
  }

  #withOwnDoubt(reading: Reading): Reading {
    // The clock may trail the true time, and the wait would then be too short.
    const ms =
      Math.max(reading.doubt.ms, this.#roundsDown && !reading.isBucket ? 1000 : 0) +
      this.budget.time.resolution;
    return { ...reading, doubt: { ...reading.doubt, ms } };
  }

  #forget(name: string): void {
    const { unit } = this.#quotas.get(name) as ServerQuota;
    this.#quotas.delete(name);
    if (![...this.#quotas.values()].some((quota) => quota.unit === unit)) this.#spending.delete(unit);
  }

  #spendingOf({ unit }: { unit: string }): Spending {
    let spending = this.#spending.get(unit);
    if (!spending) {
      this.#spending.set(unit, (spending = new Spending(unit)));
      for (const { cost } of this.#underWay) spending.count(cost, 1);
    }
    return spending;
  }
}
