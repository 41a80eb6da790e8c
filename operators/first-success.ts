import {
  asyncScheduler,
  from,
  noop,
  Observable,
  Subscription,
  type ObservableInput,
  type ObservedValueOf,
  type Subscriber,
} from 'rxjs';
import { aDuration, check, checkOptions, rule } from '../src/common/check.js';
import { LONGEST_TIMER } from '../src/platform/plain-timer.js';
import { guarded } from '../src/platform/report.js';
import { aSource } from './internal/sources.js';
import { subscribeWithin } from './internal/subscribe-within.js';

export interface FirstSuccessOptions {
  /**
   * The milliseconds between subscribing to one source and to the next. 0 (default) asks all at once, 200 hedges a slow
   * call, and `Infinity` asks a source only when all before it have failed.
   */
  stagger?: number | undefined;
}

/**
 * Mirrors the first source that emits, and unsubscribes from the others. It subscribes to each source `stagger` after
 * the one before, and at once when all that it has begun have failed or ended empty. If all do, it fails with an
 * `AggregateError` of their errors, in the order of the sources, or completes if none has failed.
 *
 * A promise is under way already, so wrap a call in `defer` for it to wait its turn.
 *
 *     first    -#
 *     second    -----a|
 *     third       -b|
 *     with a stagger of 2
 *              ----b|
 *
 * @example
 * firstSuccess([request$.pipe(runOn(api)), request$.pipe(runOn(api))], { stagger: 200 });
 */
export function firstSuccess<const Sources extends readonly ObservableInput<unknown>[]>(
  sources: Sources,
  options?: FirstSuccessOptions,
): Observable<ObservedValueOf<Sources[number]>> {
  check('firstSuccess', 'sources', sources, anArray);
  checkOptions('firstSuccess', options, { stagger: aDuration });
  const observables = Array.from(sources, (source, index) => {
    check('firstSuccess', `sources[${index}]`, source, aSource);
    // A promise may reject before its turn has come, and its error is ours to report.
    if (source instanceof Promise) source.catch(noop);
    return from(source) as Observable<ObservedValueOf<Sources[number]>>;
  });
  const stagger = options?.stagger ?? 0;
  return new Observable((subscriber) => new Race(observables, stagger, subscriber).goOn());
}

/** One subscription to `firstSuccess`. */
class Race<T> {
  /** The sources that have been subscribed to, and have not ended. */
  readonly #underWay = new Set<Subscription>();
  /** By the index of the source. A source that has not failed leaves a hole. */
  readonly #errors: unknown[] = [];
  #next = 0;
  #hasWinner = false;
  #isInLoop = false;
  #timer: Subscription | undefined;

  constructor(
    private readonly sources: readonly Observable<T>[],
    private readonly stagger: number,
    private readonly subscriber: Subscriber<T>,
  ) {
    subscriber.add(() => this.#stopAllBut(undefined));
  }

  /** Subscribes to each source whose turn has come. A loop, since any number of them may fail at once. */
  goOn(isDue = false): void {
    if (this.#isInLoop) return;
    this.#isInLoop = true;
    while (this.#isUndecided && this.#hasMore && (isDue || this.stagger === 0 || this.#underWay.size === 0)) {
      isDue = false;
      this.#timer?.unsubscribe();
      this.#timer = undefined;
      this.#subscribeTo(this.#next++);
    }
    this.#isInLoop = false;
    if (!this.#isUndecided) return;
    if (this.#underWay.size === 0) return this.#endWithNoValue();
    if (this.#hasMore && this.stagger <= LONGEST_TIMER)
      this.#timer ??= asyncScheduler.schedule(() => this.goOn(true), this.stagger);
  }

  get #isUndecided(): boolean {
    return !this.#hasWinner && !this.subscriber.closed;
  }

  get #hasMore(): boolean {
    return this.#next < this.sources.length;
  }

  #subscribeTo(index: number): void {
    const { subscriber } = this;
    const own = new Subscription();
    let hasWon = false;
    const dropOut = (): void => {
      this.#underWay.delete(own);
      this.goOn();
    };
    this.#underWay.add(own);
    subscribeWithin(
      own,
      this.sources[index] as Observable<T>,
      {
        next: (value) => {
          if (!this.#hasWinner) {
            hasWon = true;
            this.#hasWinner = true;
            // First, so that the losers' slots are free for whatever the value sets off.
            this.#stopAllBut(own);
          }
          if (hasWon) subscriber.next(value);
        },
        error: (error) => {
          if (hasWon) return subscriber.error(error);
          this.#errors[index] = error;
          dropOut();
        },
        complete: () => (hasWon ? subscriber.complete() : dropOut()),
      },
      { next: subscriber },
    );
  }

  #stopAllBut(winner: Subscription | undefined): void {
    this.#timer?.unsubscribe();
    for (const each of this.#underWay) if (each !== winner) guarded(() => each.unsubscribe());
  }

  #endWithNoValue(): void {
    const errors = Object.values(this.#errors);
    if (errors.length === 0) return this.subscriber.complete();
    const message = `firstSuccess: no source has emitted, and ${errors.length} of ${this.sources.length} failed.`;
    this.subscriber.error(new AggregateError(errors, message));
  }
}

const anArray = /* @__PURE__ */ rule('an array', Array.isArray);
