import { waitAskedBy, type HeaderSource } from '../common/http-headers.js';
import { doubling } from '../features/retry/backoff.js';
import { hasGotThrough, holdFor } from '../features/retry/by-hand.js';
import { worksForRecovery } from '../features/retry/recovery-work.js';
import { submitsNothingMore } from '../features/retry/warnings.js';
import type { TaskContext } from '../queues/types.js';
import type { Attempt } from '../tasks/attempt.js';
import { Context } from '../tasks/context.js';
import { RequestError, type Trouble } from './failure.js';
import type { Reading } from './limits/dialects.js';
import { ServerLimits, type Sent } from './limits/server-limits.js';

/** What all attempts at one request share. */
export interface Tries {
  readonly retries: number;
  readonly maxDelay: number;
  readonly canRefresh: boolean;
  /** False if its body is a stream. */
  readonly isRepeatable: boolean;
  readonly used: Record<Trouble, number>;
}

const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY'];
const PASSING = [408, 500, 502, 503, 504];
const FIRST_BACKOFF = 500;

/** One attempt at a request, and the rules for what its outcome means. An entry does the sending, and reports here. */
export class Exchange {
  readonly attempt: Attempt;
  readonly #limits: ServerLimits;
  readonly #sent: Sent;
  /** It is part of a refresh, which the queue waits for. It is not retried, and its server may be another. */
  readonly #isForRefresh: boolean;
  #isIdempotent = false;
  #hasAnswer = false;

  constructor(
    readonly context: TaskContext,
    private readonly tries: Tries,
  ) {
    this.attempt = Context.attemptOf(context);
    const { task } = this.attempt;
    this.#isForRefresh = worksForRecovery(task);
    this.#limits = ServerLimits.of(task.node);
    this.#sent = this.#limits.send(task.cost, tries.maxDelay);
  }

  /** The request is about to leave, as `authorize` has left it. */
  send({ method, headers }: { method: string; headers: HeaderSource }): void {
    this.#isIdempotent = IDEMPOTENT.includes(method.toUpperCase()) || !!headers.get('idempotency-key');
    submitsNothingMore(this.attempt);
  }

  /** The headers have come. If the response is to be dropped and the request retried, returns the error to fail with. */
  answer(status: number, headers: HeaderSource): RequestError | undefined {
    if (this.#isForRefresh) return void (this.#hasAnswer = true);
    const { task } = this.attempt;
    const { maxDelay } = this.tries;
    const readings = this.#limits.read(headers, this.#sent);
    const asked = waitAskedBy(headers, task.node.clock.now());
    const ordered = asked ?? this.#resetOfSpent(readings);
    const trouble = this.#troubleOf(status, ordered);
    const isRefused = trouble === 'refused';
    this.#hasAnswer = true;
    this.#limits.answer(
      this.#sent,
      readings,
      Math.min(maxDelay, (isRefused ? asked : undefined) ?? Infinity),
    );

    const delay = trouble && this.#delayAfter(trouble, isRefused ? ordered : asked);
    const willWait = trouble !== undefined && delay !== undefined && delay <= maxDelay;
    if (willWait && isRefused) holdFor(task, delay + task.node.clock.resolution);
    const retry = willWait ? this.#retry(status, trouble, isRefused ? 0 : delay) : undefined;
    if (!retry || trouble === 'passing') hasGotThrough(task);
    return retry;
  }

  /** The client has failed with `error`, for this `status` if it has one. Returns the error to fail with. */
  fail(error: unknown, status = 0, reason = error): RequestError {
    const isOnPurpose = /^(Abort|Timeout)Error$/.test(String((reason as Error | null | undefined)?.name));
    const mayRetry = this.#isIdempotent && !this.#hasAnswer && !isOnPurpose;
    const retry = mayRetry ? this.#retry(0, 'passing', this.#delayAfter('passing'), error) : undefined;
    return retry ?? new RequestError(this.attempt.task, status, undefined, error);
  }

  /** It is over, however it has ended. */
  end(): void {
    this.#limits.lose(this.#sent);
  }

  #troubleOf(status: number, ordered: number | undefined): Trouble | undefined {
    if (status === 429 || ((status === 403 || status === 503) && ordered !== undefined)) return 'refused';
    if (status === 401 && this.tries.canRefresh) return 'unauthorized';
    return PASSING.includes(status) && this.#isIdempotent ? 'passing' : undefined;
  }

  #resetOfSpent(readings: readonly Reading[]): number | undefined {
    const spent = readings.filter((each) => each.resetIn > 0 && this.#limits.isSpent(each, this.#sent.cost));
    return spent.length > 0 ? Math.max(...spent.map(({ resetIn }) => resetIn)) : undefined;
  }

  #delayAfter(trouble: Trouble, asked?: number): number {
    if (trouble === 'unauthorized') return 0;
    const { used, maxDelay } = this.tries;
    const backoff = Math.min(maxDelay, doubling(used[trouble] + 1, FIRST_BACKOFF));
    return asked ?? backoff * (1 - Math.random() / 2);
  }

  #retry(status: number, trouble: Trouble, delay: number, original?: unknown): RequestError | undefined {
    const { used, retries, isRepeatable } = this.tries;
    if (this.#isForRefresh || !isRepeatable || used[trouble] >= retries) return undefined;
    used[trouble]++;
    return new RequestError(this.attempt.task, status, { trouble, delay }, original);
  }
}
