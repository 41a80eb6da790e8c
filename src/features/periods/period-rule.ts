import { StartRule } from '../../engine/meter.js';
import type { Period, PeriodSource } from '../../platform/periods/period.js';
import { PeriodRequest } from '../../platform/periods/period-request.js';
import { budgetOf } from '../../tasks/budget-of.js';
import type { Slices, TaskQueue } from '../../tasks/task-queue.js';

/**
 * Lets the tasks of a queue, and of the queues below it, start only in the periods of a source. Those periods are also
 * the tasks' time slices. The rule asks for the next period for as long as anything waits for one.
 */
export abstract class PeriodRule extends StartRule implements Slices {
  #period: Period | undefined;
  readonly #request: PeriodRequest;
  /** The running tasks that wait in `context.yield()`. */
  readonly #yielders: (() => void)[] = [];
  #waitingSince: number | undefined;

  constructor(
    protected readonly queue: TaskQueue,
    source: PeriodSource,
  ) {
    super();
    this.#request = new PeriodRequest(
      queue.clock,
      source,
      (period) => this.#begin(period),
      (period) => this.#end(period),
    );
    const budget = budgetOf(queue);
    budget.meters.push(this);
    budget.reviewers.push(() => this.#review());
    queue.ownSlices = this;
  }

  /** A period is about to begin. */
  protected abstract prepare(): void;
  /** Whether the queue's next task is one that may start in the latest period, if that has time left. */
  protected abstract isNextDue(period: Period | undefined): boolean;

  protected hasTime(period: Period): boolean {
    return !period.isOver();
  }

  get obstacle(): string {
    return this.title;
  }

  fitsIn(): number {
    return !this.mustYield() && this.isNextDue(this.#period) ? 0 : Infinity;
  }

  emptiesIn(): number {
    return 0;
  }

  /** A task starts. */
  override hold(): void {
    this.#waitingSince = undefined;
  }

  mustYield(): boolean {
    return !this.#period || !this.hasTime(this.#period);
  }

  yieldIfDue(): Promise<void> {
    if (!this.mustYield()) return Promise.resolve();
    return new Promise((resolve) => {
      this.#yielders.push(resolve);
      this.#review();
    });
  }

  #review(): void {
    const { budget, clock } = this.queue;
    const hasYielders = this.#yielders.length > 0;
    if (!budget?.isBlocking && !hasYielders) {
      this.#waitingSince = undefined;
      return this.#request.withdraw();
    }
    const now = clock.now();
    const waited = Math.abs(now - (this.#waitingSince ??= now));
    const isBehind = !!this.#period?.isOver() && (hasYielders || this.isNextDue(this.#period));
    this.#request.ask({ waited, isBehind });
  }

  #begin(period: Period): void {
    const { queue } = this;
    this.prepare();
    this.#period = period;
    if (period.isUrgent) queue.dispatcher.favoured = queue;
    if (this.#yielders.length > 0 && this.hasTime(period)) {
      this.#waitingSince = undefined;
      for (const resolve of this.#yielders.splice(0)) resolve();
    }
    queue.refresh();
    queue.dispatcher.drain();
  }

  #end(period: Period): void {
    const { queue } = this;
    if (period !== this.#period) return;
    this.#period = undefined;
    if (queue.dispatcher.favoured === queue) queue.dispatcher.favoured = undefined;
    queue.refresh();
  }
}
