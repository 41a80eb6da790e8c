import { finalize, throwError, type Observable } from 'rxjs';
import { check } from '../common/check.js';
import { warn } from '../platform/report.js';
import type { Queue } from '../queues/queue.js';
import { prepare, type CallPlan } from '../queues/submit.js';
import { planOf, type Origin } from '../queues/task-options.js';
import type { TaskContext } from '../queues/types.js';
import { aQueue } from '../sync/notify.js';
import type { Caller } from '../tasks/caller.js';
import type { Hooks } from '../tasks/hooks.js';
import type { Submission } from '../tasks/submission.js';
import type { Task, Work } from '../tasks/task.js';
import { builtInPaceFor } from './built-in-pace.js';
import { Exchange } from './exchange.js';
import { ServerLimits } from './limits/server-limits.js';
import { SpentQuotaGuard } from './limits/spent-quota.js';
import { checkTask, type RequestRetryOptions, type RequestTaskOptions } from './options.js';
import { Policy, scopeOf, type Refresh, type Terms } from './policy.js';
import type { Refresher } from './refresher.js';
import { noteToken } from './token-users.js';

/** A request, as its entry describes it. */
export interface Call<T> {
  readonly request: {
    readonly method: string;
    readonly url: string;
    /** False if the body is a stream. */
    readonly isRepeatable: boolean;
    readonly signal?: AbortSignal | undefined;
  };
  /** Makes one attempt, which has the slot until it ends. */
  send(exchange: Exchange): Observable<T>;
}

type ClientOptions = RequestRetryOptions & { readonly worksFor?: Refresher };

/** The options of the client that `refresh` is handed. It has none of the user's callbacks. */
export function optionsForRefresh(
  { retries, maxDelay }: RequestRetryOptions,
  worksFor: Refresher,
): ClientOptions {
  return { retries, maxDelay, pace: false, worksFor };
}

/** What all requests of one `queuedFetch` or one `queueInterceptor` share. */
export class Client {
  readonly #terms: Omit<Terms, 'refresh'>;
  readonly #hasPace: boolean;
  readonly #spentQuotaGuard: SpentQuotaGuard;
  #hasWarnedOfRetry = false;

  /** `where` is the entry's function, for errors. */
  constructor(
    readonly where: string,
    queue: Queue | ((...request: never[]) => Queue),
    { retries, maxDelay, pace = true, scope, worksFor }: ClientOptions,
  ) {
    this.#terms = {
      retries: retries ?? 3,
      isCountFirm: retries !== undefined,
      maxDelay: maxDelay ?? 60_000,
      longestBackoff: maxDelay,
      scope: scope?.core,
      worksFor,
    };
    this.#hasPace = pace;
    this.#spentQuotaGuard = new SpentQuotaGuard(this.#terms.maxDelay, (task) => scopeOf(task, this.#terms));
    if (typeof queue !== 'function') this.#originOf(queue);
  }

  termsWith(refresh: Refresh | undefined): Terms {
    return { ...this.#terms, refresh };
  }

  /** Makes `call` a task on `queue`, with the retries and holds that HTTP calls for. Submit the result at once. */
  prepare<T>(
    queue: Queue,
    options: RequestTaskOptions | undefined,
    terms: Terms,
    call: Call<T>,
    caller: Caller<T>,
  ): Submission {
    check(this.where, 'queue(request)', queue, aQueue);
    checkTask(this.where, 'task(request)', options);
    const label = options?.label ?? labelOf(call.request);
    const plan = planOf(this.#originOf(queue), { ...options, label, signal: call.request.signal });
    const attempts = new Attempts(call, new Policy(terms, call.request.isRepeatable, plan.timeout));
    const scope = terms.scope ?? queue.core;
    const refresher = terms.refresh?.refresher;
    if (refresher) noteToken(scope, refresher);
    const pace = this.#hasPace ? builtInPaceFor(scope) : undefined;
    // Not `filter` or `push`, whose arrays have spare room, which every waiting request would keep.
    const own = ([attempts, this.#spentQuotaGuard] as Hooks[]).concat(refresher ?? [], pace ?? []);
    const withPolicy: CallPlan = { ...plan, hooks: plan.hooks ? plan.hooks.concat(own) : own };
    return prepare(queue.core, attempts.make.bind(attempts) as Work, withPolicy, caller);
  }

  /** The queue or the view, less a view's `retry`. From now on `cost` may name the units that headers do, there. */
  #originOf(queue: Queue): Origin {
    const { core, defaults, policy } = queue;
    const { scope = core } = this.#terms;
    if (!core.isWithin(scope)) {
      throw new RangeError(
        `${this.where}: "scope" must be the queue "${core.label}" or a target above it, but is "${scope.label}".`,
      );
    }
    ServerLimits.of(scope);
    if (policy?.options.retry === undefined) return queue;
    if (!this.#hasWarnedOfRetry) {
      this.#hasWarnedOfRetry = true;
      warn(
        `${this.where}: the "retry" of a view of "${core.label}" does not apply to requests. ` +
          'Use "retries" for how often a request is retried, and "judge" for which responses are.',
      );
    }
    return { core, defaults, policy: { ...policy, options: { ...policy.options, retry: undefined } } };
  }
}

/** The work of a request's task, and the hook by which its policy has a failed attempt retried. */
class Attempts<T> implements Hooks {
  #latest: Exchange | undefined;

  constructor(
    private readonly call: Call<T>,
    private readonly policy: Policy,
  ) {}

  make(context: TaskContext): Observable<T> {
    const host = hostOf(this.call.request.url);
    const exchange = (this.#latest = new Exchange(context, this.policy, host, this.#latest));
    const failure = exchange.begin();
    return (failure ? throwError(() => failure) : this.call.send(exchange)).pipe(
      finalize(() => exchange.end()),
    );
  }

  failed(task: Task, error: unknown): boolean {
    const next = this.#latest?.nextTryAfter(error);
    return !!next && this.policy.wait(task, error, next);
  }

  released(): void {
    this.#latest?.release();
  }
}

/** Empty for a relative URL. */
const hostOf = (url: string): string => /^(?:\w+:)?\/\/(?:[^/?#]*@)?([^/?#]+)/.exec(url)?.[1] ?? '';

/** With no path, since some APIs have their token there. */
function labelOf({ method, url }: Call<unknown>['request']): string {
  const host = hostOf(url);
  return host ? `${method} ${host}` : method;
}
