// A pipe ends after its source has closed. RxJS's teardown cannot be awaited, so the reader tells its stages of the `return()` that
// is under way, and each stage waits for that before it ends.
import { guarded, reportUnhandled } from '../../../src/platform/report.js';

export interface Failure {
  readonly error: unknown;
}

/** A stage, as far as closing goes. */
interface Waiter {
  closings: Set<Closing> | undefined;
  readonly family: Waiter | undefined;
}

/** How many errors are on their way to a subscriber, one inside the other. */
let errorsUnderWay = 0;

/** One source's `return()`. */
export class Closing {
  #isOver = false;
  #failure: Failure | undefined;
  /** A stage that is ending will report the failure. */
  #isClaimed = false;
  #stages: readonly Waiter[] = [];
  readonly #callbacks: (() => void)[] = [];

  /** Marks the closings before `stage` as its own pipe's, since its input has ended. */
  static claimFor(stage: Waiter): Closing[] {
    const closings = [...(stage.closings ?? []), ...(stage.family?.closings ?? [])];
    for (const closing of closings) closing.#isClaimed = true;
    return closings;
  }

  /** Calls `done` when the sources before `stage` have closed, which may be at once, with the first failure among them. */
  static afterAllOf(stage: Waiter, done: (failure: Failure | undefined) => void): void {
    const closings = Closing.claimFor(stage);
    const pending = closings.find((closing) => !closing.#isOver);
    if (pending) pending.#callbacks.push(() => Closing.afterAllOf(stage, done));
    else done(closings.map((closing) => closing.#failure).find(Boolean));
  }

  /**
   * Calls `fail`, which hands on a stage's error. A stage in a group, or one of several sinks, learns only from the teardown that its
   * error ends the pipe. The pipe has its error then, so a failure to close is not reported as unhandled.
   */
  static whileFailing(fail: () => void): void {
    errorsUnderWay++;
    guarded(fail);
    errorsUnderWay--;
  }

  tell(stages: readonly Waiter[]): void {
    if (this.#isOver && !this.#failure) return;
    if (errorsUnderWay > 0) this.#isClaimed = true;
    this.#stages = stages;
    for (const stage of stages) (stage.closings ??= new Set()).add(this);
  }

  /** Nobody waits any longer. The source may still fail to close after that. */
  end(failure?: Failure): void {
    if (this.#isOver) return failure && reportUnhandled(failure.error);
    this.#isOver = true;
    this.#failure = failure;
    // A generator that is not async fails inside the teardown, before the stage that caused the teardown could claim that.
    if (failure) void Promise.resolve().then(() => this.#reportIfUnclaimed(failure));
    else this.#forget();
    for (const callback of this.#callbacks.splice(0)) callback();
  }

  #reportIfUnclaimed({ error }: Failure): void {
    if (this.#isClaimed) return;
    this.#forget();
    reportUnhandled(error);
  }

  #forget(): void {
    for (const stage of this.#stages) stage.closings?.delete(this);
  }
}
