import { StartRule } from '../../engine/meter.js';
import type { Period, PeriodSource } from '../../platform/periods/period.js';
import { PeriodRequest } from '../../platform/periods/period-request.js';
import { budgetOf } from '../../tasks/budget-of.js';
import type { Slices, TaskQueue } from '../../tasks/task-queue.js';

/** A queue that is empty for no longer than this has only had one task replaced by another, as by `switchMap`. */
const SHORT_GAP = 5;

/**
 * Lets the tasks of a queue, and of the queues below it, start only in the periods of a source. Those periods are also
 * the tasks' time slices. The rule asks for the next period for as long as anything waits for one.
 */
export abstract class PeriodRule extends StartRule implements Slices {
  protected period: Period | undefined;
  /** The latest start, or the time at which the queue has got work since. */
  protected since = 0;
  #emptySince: number | undefined = -Infinity;
  readonly #request: PeriodRequest;
  /** The running tasks that wait in `context.yield()`. */
  readonly #yielders: (() => void)[] = [];

  constructor(
    protected readonly queue: TaskQueue,
    source: PeriodSource,
  ) {
    super();
    this.#request = new PeriodRequest(
      queue.clock,
      source,
      (period) => this.#begin(period),
      (period) => period === this.period && this.#end(),
    );
    const budget = budgetOf(queue);
    budget.meters.push(this);
    budget.reviewers.push(() => this.#review());
    queue.ownSlices = this;
  }

  /** The period has ended, and the next has yet to begin. */
  protected abstract ended(): void;

  protected hasTime(): boolean {
    return !!this.period && !this.period.isOver();
  }

  /** Whether tasks that are not ready wait for the next period. */
  protected hasLatecomers(): boolean {
    return false;
  }

  get obstacle(): string {
    return this.title;
  }

  fitsIn(): number {
    return this.hasTime() ? 0 : Infinity;
  }

  emptiesIn(): number {
    return 0;
  }

  /** A task starts. */
  override hold(): void {
    this.since = this.queue.clock.now();
  }

  mustYield(): boolean {
    return !this.hasTime();
  }

  yieldIfDue(): Promise<void> {
    if (this.hasTime()) return Promise.resolve();
    return new Promise((resolve) => {
      this.#yielders.push(resolve);
      this.#review();
    });
  }

  #review(): void {
    const { queue } = this;
    const now = queue.clock.now();
    if (!queue.isIdle && Math.abs(now - (this.#emptySince ?? now)) > SHORT_GAP) this.since = now;
    this.#emptySince = queue.isIdle ? (this.#emptySince ?? now) : undefined;

    const hasDueWork = !!queue.budget?.isBlocking || this.#yielders.length > 0;
    if (!hasDueWork && !this.hasLatecomers()) return this.#request.withdraw();
    this.#request.ask({
      waited: Math.abs(now - this.since),
      isBehind: hasDueWork && !!this.period?.isOver(),
    });
  }

  #begin(period: Period): void {
    const { queue } = this;
    if (this.period) this.#end();
    this.period = period;
    if (period.isUrgent) queue.dispatcher.favoured = queue;
    if (this.#yielders.length > 0 && this.hasTime()) {
      this.since = queue.clock.now();
      for (const resolve of this.#yielders.splice(0)) resolve();
    }
    queue.refresh();
    queue.dispatcher.drain();
  }

  #end(): void {
    const { queue } = this;
    this.period = undefined;
    if (queue.dispatcher.favoured === queue) queue.dispatcher.favoured = undefined;
    this.ended();
    queue.refresh();
  }
}
