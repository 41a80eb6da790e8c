import type { Subscriber } from 'rxjs';
import { watchStoppedPipe, type Submission, type TaskQueue } from '../../../src/queues/for-operators.js';
import { closedError, passClose, type Passing } from './close.js';
import type { Failure } from './closing.js';
import { Drain, finishingBefore } from './drain.js';
import type { Stage } from './stage.js';

/** What a stop needs of a mapping, or of `receiveOn`. */
export interface Stoppable {
  /** Whether every task of the stage has ended, and every result has been handed on. */
  readonly isEmpty: boolean;
  readonly oldest: Submission | undefined;
  /** Unsubscribes from the stage's source. This may be called again. */
  closeInput(cause: Failure | undefined): void;
  /** Cancels the tasks that have not started. With `expectsMore`, results of earlier stages are still to come. */
  windDown(expectsMore: boolean): void;
  endWith(error: unknown): void;
}

/**
 * Ends a stage with an error, but only after the work that the stage has begun. Stages of one pipe do this together.
 * Take a pipe of the stages fetch, parse and store, in which the queue of parse is closed:
 *
 * 1. Unsubscribing would tear down the running tasks of fetch. So parse asks fetch to wind down, stays subscribed, and lets
 *    fetch's results through the closed queue. If others take those results too, as behind `share`, fetch cancels nothing. It
 *    finishes what it holds, while the reader pauses.
 * 2. When fetch is empty, parse unsubscribes, and lets its own tasks finish.
 * 3. An ordinary error would tear down the tasks of store. So parse tells store that its error is a stop, and store
 *    finishes all that it holds before it passes the error on.
 */
export class GracefulStop {
  #cause: Failure | undefined;
  /** Whether the other stages take part. */
  #isForPipe = false;
  /** The stages that wind down for this one. With `merge` there are several. */
  readonly #earlier = new Set<GracefulStop>();
  /** Those among them that are not over yet. */
  readonly #awaited = new Set<GracefulStop>();
  /** The later stage that has asked this one to wind down, and will report the error. */
  #reporter: GracefulStop | undefined;
  /** Earlier stages have results still to hand on. */
  #expectsMore = false;
  /** While those results pass a `close()`: what the call of `close()` waits for. */
  #passing: Passing | undefined;
  readonly #drain: Drain;
  #isOver = false;
  #isWatched = false;

  constructor(
    private readonly mapping: Stoppable,
    private readonly stage: Stage,
    private readonly subscriber: Subscriber<never>,
  ) {
    this.#drain = new Drain(stage);
    stage.stop = this;
  }

  /** For a stage that is new: `mergeMap` may have subscribed to it while the pipe is stopping. A result's own group still runs. */
  catchUp(): void {
    const later = this.stage.next?.stop;
    if (later && later.#isForPipe && !this.stage.origin) this.#windDownFor(later);
  }

  get hasBegun(): boolean {
    return this.#cause !== undefined;
  }

  /** Begins the stop. The first error is the one that is reported. */
  begin(error: unknown, isForPipe: boolean): void {
    this.#cause ??= { error };
    if (isForPipe) this.#involveEarlier();
    this.proceed();
  }

  /** `close()` has been called on a queue that all the stage's values go through. It is to wait for what this returns. */
  beginAtClose(closed: TaskQueue, queue: TaskQueue): Promise<void> | undefined {
    const hasEarlier = this.#exclusiveEarlier().length + finishingBefore(this.stage).length > 0;
    if (this.#passing || !(this.#isForPipe ? this.#expectsMore : hasEarlier)) return this.#passing?.promise;
    const { promise } = (this.#passing = passClose(this.stage));
    this.begin(closedError(closed, queue), true);
    return promise;
  }

  /** Begins the stop because the stage's results are no longer wanted, and cancels the tasks that wait. */
  windDown(error: unknown): void {
    this.#cause ??= { error };
    this.#involveEarlier();
    this.mapping.windDown(this.#expectsMore);
    this.proceed();
  }

  /** To be called whenever the stage may have become empty. */
  proceed(): void {
    if (
      !this.hasBegun ||
      this.#isOver ||
      this.#expectsMore ||
      this.#awaited.size > 0 ||
      this.subscriber.closed
    )
      return;
    this.mapping.closeInput(this.#cause);
    this.#dismissEarlier();
    if (!this.mapping.isEmpty) return this.#watch();
    // Closing the input has run teardowns, and one of those may have come here first.
    if (this.#isOver as boolean) return;
    this.#isOver = true;
    if (this.#reporter) this.#reporter.#hearOfEnd(this);
    else this.#report();
  }

  /** The stage takes no more values, and is about to fail. What a reader gave to its group meanwhile would be lost. */
  pauseFamily(): void {
    if (this.stage.family && !this.#isOver) this.#drain.pause(this.stage.family);
  }

  /** Another stage of the pipe has failed. */
  endAtOnce(error: unknown): void {
    this.mapping.endWith(error);
  }

  /** The stage has been torn down. */
  end(): void {
    this.#isOver = true;
    this.#drain.end();
    this.#endPassing();
    this.#dismissEarlier();
    const reporter = this.#reporter;
    if (!reporter) return;
    reporter.#earlier.delete(this);
    reporter.#hearOfEnd(this);
  }

  #hearOfEnd(earlier: GracefulStop): void {
    if (this.#awaited.delete(earlier)) this.proceed();
  }

  #report(): void {
    const fail = (): void => this.mapping.endWith(this.#cause?.error);
    if (this.#isForPipe) this.#drain.failGently(fail);
    else fail();
  }

  #watch(): void {
    if (!this.#isWatched) this.subscriber.add(watchStoppedPipe(() => this.mapping.oldest));
    this.#isWatched = true;
  }

  #involveEarlier(): void {
    if (this.#isForPipe) return;
    const { stage } = this;
    this.#isForPipe = this.#expectsMore = true;
    for (const each of this.#exclusiveEarlier()) each.#windDownFor(this);
    if (this.#isOver) return;
    this.#drain.pause(stage.family ?? stage);
    this.#drain.wait(
      () => finishingBefore(this.stage),
      () => {
        this.#expectsMore = false;
        this.#endPassing();
        this.proceed();
      },
    );
  }

  /** The stages whose results go to this stage alone. A stage that this one winds down for is none, in a pipe that feeds itself. */
  #exclusiveEarlier(): GracefulStop[] {
    const reporters = new Set<GracefulStop>([this]);
    for (const each of reporters) if (each.#reporter) reporters.add(each.#reporter);
    return [...this.stage.earlier].flatMap(({ stop, next, later, feedsFromTask }) => {
      const isExclusive = next ? next === this.stage : later.size === 1 && !feedsFromTask;
      return stop && isExclusive && !reporters.has(stop) ? stop : [];
    });
  }

  #windDownFor(later: GracefulStop): void {
    this.#reporter = later;
    later.#earlier.add(this);
    if (!this.#isOver) later.#awaited.add(this);
    this.windDown(later.#cause?.error);
  }

  /** An earlier stage that is still subscribed to has other subscribers, behind a `share`. It reports the error to those itself. */
  #dismissEarlier(): void {
    for (const each of this.#earlier) {
      this.#earlier.delete(each);
      each.#reporter = undefined;
      if (each.#isOver) each.#report();
    }
  }

  #endPassing(): void {
    this.#passing?.end();
    this.#passing = undefined;
  }
}
