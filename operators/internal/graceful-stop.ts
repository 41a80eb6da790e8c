import type { Subscriber } from 'rxjs';
import { watchStoppedPipe, type Submission } from '../../src/queues/for-operators.js';
import { linksFrom } from './downstream.js';

/** What a stop needs of a stage. */
export interface Stoppable {
  /** Whether every task of the stage has ended, and every result has been handed on. */
  readonly isEmpty: boolean;
  readonly oldest: Submission | undefined;
  /** Unsubscribes from the stage's source. This may be called again. */
  closeInput(): void;
  /** Cancels the tasks that have not started. */
  dropWaiting(): void;
  endWith(error: unknown): void;
}

/**
 * Ends a stage with an error, but only after the work that the stage has begun. Stages of one pipe do this together.
 * Take a pipe of the stages fetch, parse and store, in which the queue of parse is closed:
 *
 * 1. Unsubscribing would tear down the running tasks of fetch. So parse asks fetch to wind down, and stays subscribed.
 * 2. When fetch is empty, parse unsubscribes, and lets its own tasks finish.
 * 3. An ordinary error would tear down the tasks of store. So parse tells store that its error is a stop, and store
 *    finishes all that it holds before it passes the error on.
 */
export class GracefulStop {
  /** The next stage of the pipe. */
  readonly #later: GracefulStop | undefined;
  /** The stages whose next stage this is. With `merge` there are several. */
  #earlier: Set<GracefulStop> | undefined;
  #cause: { error: unknown } | undefined;
  /** Whether the other stages take part. */
  #isForPipe = false;
  /** A later stage has asked this one to wind down, and will report the error. */
  #isWindingDown = false;
  #isOver = false;
  #isWatched = false;
  /** The stage before this one, or a `pullFrom`, has said that its error is a stop. */
  isExpected = false;

  constructor(
    private readonly stage: Stoppable,
    private readonly subscriber: Subscriber<never>,
  ) {
    const later = (this.#later = stopAfter(subscriber));
    if (!later) return;
    (later.#earlier ??= new Set()).add(this);
    subscriber.add(() => {
      later.#earlier?.delete(this);
      later.proceed();
    });
  }

  /** For a stage that is new: `mergeMap` may have subscribed to it while the pipe is stopping. */
  catchUp(): void {
    if (this.#later && this.#later.#isForPipe) this.#windDown();
  }

  get hasBegun(): boolean {
    return this.#cause !== undefined || this.#isWindingDown;
  }

  /** Begins the stop. The first error is the one that is reported. */
  begin(error: unknown, isForPipe: boolean): void {
    this.#cause ??= { error };
    if (isForPipe) this.#involveEarlier();
    this.proceed();
  }

  /** To be called whenever the stage may have become empty. */
  proceed(): void {
    if (!this.hasBegun || this.#isOver) return;
    if (this.#isForPipe) for (const each of this.#earlier ?? []) if (!each.#isOver) return;
    this.stage.closeInput();
    if (!this.stage.isEmpty) return this.#watch();
    // Closing the input has run teardowns, and one of those may have come here first.
    if (this.#isOver as boolean) return;
    this.#isOver = true;
    if (this.#isWindingDown) return this.#later?.proceed();
    if (this.#isForPipe && this.#later) this.#later.isExpected = true;
    this.stage.endWith(this.#cause?.error);
  }

  #watch(): void {
    if (!this.#isWatched) this.subscriber.add(watchStoppedPipe(() => this.stage.oldest));
    this.#isWatched = true;
  }

  #involveEarlier(): void {
    if (this.#isForPipe) return;
    this.#isForPipe = true;
    for (const each of [...(this.#earlier ?? [])]) each.#windDown();
  }

  #windDown(): void {
    this.#isWindingDown = true;
    this.#involveEarlier();
    this.stage.dropWaiting();
    this.proceed();
  }
}

/** The stop of the next stage after `subscriber`. A task's work and a `catchError` belong to their own stage, and have none. */
export function stopAfter(subscriber: object): GracefulStop | undefined {
  for (const { stage, taskQueue, isFallback } of linksFrom(subscriber))
    if (stage || taskQueue || isFallback) return stage?.gracefulStop;
  return undefined;
}
