import type { Stop } from '../../engine/clock.js';
import { SUCCESS, tellSample, samplesItself, UNKNOWN } from '../../failures/samples.js';
import type { Attempt } from '../../tasks/attempt.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import { BACKOFF, type Policy } from '../policy.js';
import type { Ruling } from '../verdict.js';
import { RequestPace, type Departure, type Sign } from './request-pace.js';

/** How an attempt at a request has ended, as far as a pace or a breaker cares. */
export interface Result {
  readonly ruling: Ruling;
  /** 0 if no response came. */
  readonly status: number;
  readonly hasTimedOut: boolean;
  /** A refusal that the learned quotas explain. They keep the next request waiting, and a pace would only add to that. */
  readonly isExplained: boolean;
  /** Makes the error that stands for the attempt, if the attempt has failed. */
  error(): unknown;
}

/** Turns one attempt at a request into a sample for the paces and breakers above the request. */
export class RequestSampling {
  readonly #pace: RequestPace;
  readonly #stopSampling: Stop;
  #departure: Departure | undefined;

  constructor(
    private readonly attempt: Attempt,
    private readonly policy: Policy,
    scope: TaskQueue,
  ) {
    this.#stopSampling = samplesItself(attempt);
    this.#pace = RequestPace.of(scope);
  }

  send(origin: string): void {
    this.#departure ??= this.#pace.send(origin);
  }

  /** Only the first call after `send` counts. Says whether the attempt's failure is left to the pace. */
  report(result: Result): boolean {
    const departure = this.#departure;
    if (!departure) return false;
    this.#departure = undefined;
    const { task } = this.attempt;
    const { ruling } = result;
    const sign = signOf(result);
    const isOverload = this.#pace.end(task, departure, sign);
    if (sign === 'success') this.policy.trustToken();
    const onlyWithin = ruling.as === 'expired' ? this.policy.ownQueueOf(task) : undefined;
    const isFailure = ruling.as === 'expired' ? onlyWithin && this.policy.hasUntriedToken : hasFailed(result);
    if (!isFailure) {
      // A 401 is left to the end of its attempt, when the refresh holds the queue. Or another probe would start meanwhile.
      if (ruling.as !== 'expired') tellSample(task, sign === 'success' ? SUCCESS : UNKNOWN);
      return false;
    }

    const { maxDelay, mayExceedRetries } = this.policy.terms;
    const rests = isOverload && !ruling.wait && this.#pace.hasTakenOver(departure);
    const rest = rests ? { least: BACKOFF.base, most: maxDelay } : undefined;
    const isTooLong = ruling.as === 'refusal' && !!ruling.isTooLong;
    tellSample(task, {
      is: 'failure',
      error: result.error(),
      onlyWithin,
      request: { isOverload, wait: ruling.wait?.ms, isTooLong, mayExceedRetries, rest },
    });
    return rests && this.#pace.hasHeardOf(task);
  }

  /** The attempt has freed its slot. With no `report`, it was given up or has failed for a reason of its own. */
  end(): void {
    this.#stopSampling();
    this.takeBack();
  }

  /** Undoes `send`, unless there has been a `report`. */
  takeBack(): void {
    if (this.#departure) this.#pace.end(this.attempt.task, this.#departure, 'none');
    this.#departure = undefined;
  }
}

/** A timeout is final unless the request is idempotent, but a server that does not answer is down all the same. */
const hasFailed = ({ ruling, hasTimedOut }: Result): boolean => ruling.as !== 'final' || hasTimedOut;

function signOf({ ruling, status, isExplained }: Result): Sign {
  if (ruling.as === 'refusal') return isExplained || ruling.isTooLong ? 'none' : 'refusal';
  if (ruling.as === 'fault') return status === 503 ? 'bare 503' : 'none';
  // A 404 is the answer of a server that works.
  const isServed = status > 0 && status < 500 && status !== 401 && status !== 429;
  return ruling.as === 'final' && isServed ? 'success' : 'none';
}
