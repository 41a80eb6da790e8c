import { amountOf, type Charge, type Cost, type Meter } from '../engine/meter.js';
import type { Quota, QuotaReport, ReadonlyQuota } from '../sync/quota.js';
import { renewedAfter, type Settings } from './settings.js';
import type { QuotaNews, QuotaReading, QuotaRequest } from './store.js';

/** Reading `available` asks Redis again, if its last answer is older than this. */
const READING_LASTS = 250;

/** What this process knows of one quota on Redis. */
interface Account {
  readonly meter: Meter;
  /** The permits whose charges are held. Like a slot, each has a lease. */
  readonly held: Set<string>;
  reading: (QuotaReading & { readonly at: number }) | undefined;
}

/**
 * A queue's quotas on Redis. The gate reserves a task's cost with its permit. All that follows, the engine tells one
 * more meter for each quota, which limits nothing and passes it on as news.
 */
export class SharedQuotas {
  /** The permit on which a task is about to start. */
  permit = '';
  readonly #accounts: Account[];
  readonly #permits = new WeakMap<Charge, string>();
  /** What Redis has not confirmed yet, oldest first. */
  #news: QuotaNews[] = [];
  #lastNumber = 0;
  #renewedAt = 0;
  #wantsReading = false;

  /** `onNews` is told whether the permits in hand may have become too many. */
  constructor(
    private readonly settings: Settings,
    private readonly onNews: (isTighter: boolean) => void,
  ) {
    this.#accounts = settings.quotas.map((quota, index) => ({
      meter: this.#meterFor(quota, index),
      held: new Set(),
      reading: undefined,
    }));
  }

  /** Takes over the quotas' reports, and returns the meters for the queue's budget. */
  install(quotaInTheWay: () => ReadonlyQuota | undefined): Meter[] {
    const { rateLimit } = this.settings;
    if (rateLimit) rateLimit.isSpentElsewhere = () => quotaInTheWay() === rateLimit;
    this.settings.quotas.forEach((quota, index) =>
      quota.share({
        available: () => this.#available(index),
        isInTheWay: () => quotaInTheWay() === quota,
        report: (report) => this.#report(index, report),
      }),
    );
    return this.#accounts.map(({ meter }) => meter);
  }

  get hasNews(): boolean {
    return this.#news.length > 0;
  }

  get wantsExchange(): boolean {
    return this.hasNews || this.#wantsReading;
  }

  amountsOf(cost: Cost | undefined): number[] {
    return this.#accounts.map(({ meter }) => amountOf(meter, cost));
  }

  /** Whether `count` permits of these amounts may still be used, by what has become known since they were asked for. */
  allow(amounts: readonly number[], count: number): boolean {
    return amounts.every((amount, index) => {
      const report = this.#untoldReport(index);
      // A reading has the permits taken off already.
      const room = report ? (report.amount as number) - count * amount : this.#accounts[index]?.reading?.room;
      return amount === 0 || (room ?? 0) >= 0;
    });
  }

  request(): QuotaRequest {
    const now = performance.now();
    const renews = now - this.#renewedAt >= renewedAfter(this.settings);
    this.#wantsReading = false;
    return {
      sentAt: now,
      renews,
      held: this.#accounts.map(({ held }) => (renews ? [...held] : [])),
      news: this.#news.map(({ until, ...news }) => ({ ...news, resetIn: until && Math.ceil(until - now) })),
    };
  }

  accept({ sentAt, renews, news }: QuotaRequest, readings: readonly QuotaReading[]): void {
    const confirmed = news.at(-1)?.number ?? 0;
    this.#news = this.#news.filter(({ number }) => number > confirmed);
    if (renews) this.#renewedAt = sentAt;
    const at = performance.now();
    readings.forEach((reading, index) => ((this.#accounts[index] as Account).reading = { ...reading, at }));
  }

  /** The name is in use with other quotas, to which this news means nothing. */
  forgetNews(): void {
    this.#news = [];
  }

  #tell(news: Omit<QuotaNews, 'number'>, isTighter = false): void {
    this.#news.push({ ...news, number: ++this.#lastNumber });
    this.onNews(isTighter);
  }

  #report(quota: number, { remaining, resetIn }: QuotaReport): void {
    const older = this.#untoldReport(quota);
    this.#news = this.#news.filter((news) => news !== older);
    this.#tell({ is: 'report', quota, amount: remaining, until: performance.now() + resetIn }, true);
  }

  #untoldReport(index: number): QuotaNews | undefined {
    return this.#news.find(({ is, quota }) => is === 'report' && quota === index);
  }

  #available(index: number): number {
    const { reading } = this.#accounts[index] as Account;
    const age = performance.now() - (reading?.at ?? -Infinity);
    if (age > READING_LASTS) {
      this.#wantsReading = true;
      this.onNews(false);
    }
    const heard = reading && age < reading.emptiesIn ? reading.room : Infinity;
    return Math.min(heard, this.#untoldReport(index)?.amount ?? Infinity);
  }

  #meterFor({ terms }: Quota, quota: number): Meter {
    const heldOf = (): Set<string> => (this.#accounts[quota] as Account).held;
    const idOf = (charge: Charge): string => this.#permits.get(charge) as string;
    return {
      ...terms,
      capacity: Infinity,
      available: () => Infinity,
      fitsIn: () => 0,
      emptiesIn: () => 0,
      hold: (charge) => {
        this.#permits.set(charge, this.permit);
        heldOf().add(this.permit);
        this.#tell({ is: 'start', quota, id: this.permit, amount: charge.amount });
      },
      settle: (charge) => {
        heldOf().delete(idOf(charge));
        this.#tell({ is: 'settle', quota, id: idOf(charge) });
      },
      change: (charge, by) =>
        this.#tell({ is: 'change', quota, id: idOf(charge), amount: by, was: charge.amount }, by > 0),
    };
  }
}
