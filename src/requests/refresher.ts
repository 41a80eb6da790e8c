import { concat, defer, EMPTY, finalize, Subject, tap, throwError, type Observable } from 'rxjs';
import { hasMethod } from '../common/check.js';
import { isInSlot } from '../engine/job.js';
import { doubling } from '../failures/backoff.js';
import type { Hooks } from '../tasks/hooks.js';
import { workOf } from '../tasks/inputs.js';
import type { Task } from '../tasks/task.js';
import { watchOthersRefresh, watchSlowRefresh } from '../watchdog/refresh.js';
import { RequestError } from './failure.js';

/** What a `Refresher` knew when a request left. */
export interface Token {
  /** How many refreshes had succeeded. */
  readonly version: number;
  /** How many had failed since the last of those. */
  readonly failures: number;
}

/** One call of the user's `refresh`, for a request that has got a 401. */
export interface Renewal {
  readonly task: Task;
  /** The token that the request was sent with. */
  readonly token: Token;
  /** The request's `timeout`. */
  readonly timeout: number;
  readonly maxDelay: number;
  run(): unknown;
  /** Whether a request that `refresh` has made through its argument is under way. */
  awaitsRequest(): boolean;
  /** Called if this very call of `refresh` has failed. */
  onFailure(error: unknown): void;
}

/** A few wrong passwords lock an account. So after this many failures in a row, no request waits for another refresh. */
const MOST_FAILURES = 3;

/**
 * A queue's hold makes one refresh for all its requests. This makes one for all queues that share the token. It is also
 * the hooks of each request that uses the token.
 */
export class Refresher implements Hooks {
  token: Token = { version: 0, failures: 0 };
  /** The newest version that a server has accepted. A 401 to a newer version is one that a refresh has not cured. */
  acceptedVersion = 0;
  /** A version that was refused to a request which could not be sent again, and so brought no refresh. */
  refusedVersion: number | undefined;
  /** The refresh under way. This fails if the refresh does, and completes if it succeeds or is cancelled. */
  underWay: Observable<never> | undefined;
  #lastFailure: { readonly error: unknown; readonly at: number; readonly backoff: number } | undefined;
  /** When a request of `refresh` first found the server out of reach, if no refresh has succeeded since. */
  #outOfReachSince: number | undefined;
  readonly #requests = new Set<Task>();

  accepted(task: Task): void {
    this.#requests.add(task);
  }

  answered(task: Task): void {
    this.#requests.delete(task);
  }

  /** How long a request that was refused with `token` has to wait before `renew`. */
  waitBefore(token: Token, now: number): number {
    return token.version < this.token.version || this.#hasGivenUp ? 0 : this.#backoffLeft(now);
  }

  /** Completes when there is a newer token than the one that was refused. */
  renew(renewal: Renewal): Observable<unknown> {
    const { task, token } = renewal;
    return defer(() => {
      if (this.underWay)
        return concat(this.underWay.pipe(finalize(watchOthersRefresh(task))), this.renew(renewal));
      if (token.version < this.token.version) return EMPTY;
      // A request that left before the last failure is no later request, however slow its 401 was.
      const isTooSoon = token.failures < this.token.failures || this.#backoffLeft(task.node.clock.now()) > 0;
      return this.#hasGivenUp && isTooSoon ? throwError(() => this.#lastFailure?.error) : this.#run(renewal);
    });
  }

  /**
   * A request of `refresh` has found the server out of reach. Says whether that request may go on beyond its retries. No breaker
   * hears of such requests, but the requests that wait for the token have been promised their breaker's patience.
   */
  outlastsFault({ node }: Task): boolean {
    const now = node.clock.now();
    const waited = now - (this.#outOfReachSince ??= now);
    return (
      this.#requests.size > 0 && node.path().some(({ breaker }) => !!breaker && waited < breaker.patience)
    );
  }

  get #hasGivenUp(): boolean {
    return this.token.failures >= MOST_FAILURES;
  }

  /** A clock that has been set back ends the backoff. */
  #backoffLeft(now: number): number {
    const failure = this.#lastFailure;
    return failure && now >= failure.at ? Math.max(0, failure.at + failure.backoff - now) : 0;
  }

  #run(renewal: Renewal): Observable<unknown> {
    const ended = (this.underWay = new Subject<never>());
    const stopWarning = watchSlowRefresh(renewal.task, renewal.timeout, () => renewal.awaitsRequest());
    return defer(() => workOf(renewal.run())).pipe(
      tap((result) => failIfErrorResponse(renewal.task, result)),
      tap({
        complete: () => {
          this.token = { version: this.token.version + 1, failures: 0 };
          this.#lastFailure = undefined;
          this.#outOfReachSince = undefined;
        },
        error: (error) => {
          this.#noteFailure(error, renewal);
          ended.error(error);
        },
        finalize: () => {
          stopWarning();
          this.underWay = undefined;
          ended.complete();
        },
      }),
    );
  }

  #noteFailure(error: unknown, renewal: Renewal): void {
    const failures = this.token.failures + 1;
    const backoff = Math.min(doubling(failures), renewal.maxDelay);
    this.token = { ...this.token, failures };
    this.#lastFailure = { error, at: renewal.task.node.clock.now(), backoff };
    renewal.onFailure(error);
    if (!this.#hasGivenUp) return;
    for (const task of [...this.#requests]) if (!isInSlot(task)) task.fail(refreshFailed(task, error));
  }
}

const refreshers = /* @__PURE__ */ new WeakMap<object, WeakMap<object, Refresher>>();

/** The one `Refresher` for the function `refresh` and its `owner`: a queue, or on Angular one user's application. */
export function refresherOf(owner: object, refresh: object): Refresher {
  const own = refreshers.get(owner) ?? new WeakMap<object, Refresher>();
  const refresher = own.get(refresh) ?? new Refresher();
  refreshers.set(owner, own.set(refresh, refresher));
  return refresher;
}

/** `refresh: (fetch) => fetch('/refresh')` resolves whatever the server has said. */
function failIfErrorResponse(task: Task, result: unknown): void {
  const status = hasMethod(result, 'json') ? (result as Response).status : 0;
  if (status >= 400)
    throw new RequestError(task, `needs a new token, and refresh() got HTTP ${status}`, status);
}

/** The caller gets `original`, which is what `refresh` has failed with. */
export const refreshFailed = (task: Task, original: unknown): RequestError =>
  new RequestError(task, 'needs a new token, and refresh() failed', 401, original);
