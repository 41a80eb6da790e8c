import type { Stop } from '../../engine/clock.js';
import { aheadOfPage, outsideAngular } from '../next-turn.js';
import type { SchedulerClock } from '../scheduler-clock.js';
import type { Need, Period, PeriodSource } from './period.js';

/** So that a large backlog does not flood a virtual scheduler. */
const MOST_SPARES_AT_ONCE = 100;

/**
 * A shared queue's standing request for its next period. A request that was made in a test's time may be lost with that
 * test, so under a test each call of `ask` adds a spare.
 */
export class PeriodRequest {
  readonly #stops: Stop[] = [];
  #isSure = false;
  #isBehind = false;
  /** The spares that have been added in this microtask. */
  #spares = 0;

  /** `onEnd` comes when the event loop turns, after the microtasks that follow `onBegin`. */
  constructor(
    private readonly clock: SchedulerClock,
    private readonly source: PeriodSource,
    private readonly onBegin: (period: Period) => void,
    private readonly onEnd: (period: Period) => void,
  ) {}

  get isPending(): boolean {
    return this.#stops.length > 0;
  }

  ask(need: Need): void {
    const { isReal } = this.clock;
    // A source may give a queue that has fallen behind its period sooner.
    if (need.isBehind && !this.#isBehind) this.withdraw();
    if (this.isPending && ((this.#isSure && isReal) || !this.#mayAddSpare())) return;
    this.#isSure = isReal;
    this.#isBehind = need.isBehind;
    // Angular would detect changes after each timer. But `fakeAsync` sees only the timers of its own zone.
    if (isReal) outsideAngular(() => this.#request(need));
    else this.#request(need);
  }

  withdraw(): void {
    this.#spares = 0;
    if (this.isPending) for (const stop of this.#stops.splice(0)) stop();
  }

  #mayAddSpare(): boolean {
    if (this.#spares === 0) void Promise.resolve().then(() => (this.#spares = 0));
    return ++this.#spares <= MOST_SPARES_AT_ONCE;
  }

  #request(need: Need): void {
    const { clock } = this;
    const wasVirtual = clock.isVirtual();
    const wasReal = clock.isReal;
    let isWanted = true;
    const stop = this.source.request(need, (period) => isWanted && this.#begin(period));
    this.#stops.push(() => {
      isWanted = false;
      // Each `TestScheduler` numbers its timers and frames from 1, so stopping one test's could stop another's. And fake
      // timers cannot stop a real one.
      if (!wasVirtual && !clock.isVirtual() && wasReal === clock.isReal) stop();
    });
  }

  #begin(period: Period): void {
    const end = (): void => this.onEnd(period);
    this.withdraw();
    this.clock.nextTurn(end);
    if (this.clock.isReal) aheadOfPage(end);
    this.onBegin(period);
  }
}
