import { catchError, throwError } from 'rxjs';
import { backoff } from '../failures/backoff.js';
import { viewPassing, worksForHold } from '../failures/hold-work.js';
import { budgetOf, carryOut, decide, holdQueue, type Decision } from '../failures/loop.js';
import { tellSample, type Sample } from '../failures/samples.js';
import type { Queue } from '../queues/queue.js';
import { roleOf, type Recover } from '../tasks/hold.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { waitsOf } from '../tasks/waits.js';
import { refreshFailed, type Refresher, type Token } from './refresher.js';
import { hasOneToken } from './token-users.js';
import type { Verdict } from './types.js';
import type { Ruling } from './verdict.js';

/** How a request's token is renewed. */
export interface Refresh {
  /** Requests on one queue share a run of their refresh if they have the same key. */
  readonly key: object;
  readonly refresher: Refresher;
  /** `view` passes the hold, and keeps to the request's `timeout`. */
  run(view: Queue, refresher: Refresher): unknown;
}

/** The options of a request that its retries go by. */
export interface Terms {
  readonly retries: number;
  /** Whether the user has set `retries`. */
  readonly isCountFirm: boolean;
  readonly maxDelay: number;
  /** `maxDelay`, if the user has set it. */
  readonly longestBackoff: number | undefined;
  readonly scope: TaskQueue | undefined;
  readonly refresh: Refresh | undefined;
  /** Set in the client that a `refresh` is handed: the `Refresher` that runs that `refresh`. */
  readonly worksFor: Refresher | undefined;
}

/** A retry that has been decided on. */
export interface NextTry {
  readonly after: Exclude<Verdict['as'], 'final'>;
  readonly decision: Decision;
  readonly delay: number;
  /** Whether the request waits in a hold on its scope, and not alone. */
  readonly isHeld: boolean;
}

const BACKOFF = { base: 500, max: 30_000, jitter: 0.5 };

const NO_TOKEN: Token = { version: 0, failures: 0 };

/** The queue that the server's word applies to. `setTarget` may have taken the task out from under the option `scope`. */
export const scopeOf = ({ node }: Task, { scope }: Pick<Terms, 'scope'>): TaskQueue =>
  scope && node.isWithin(scope) ? scope : node;

/**
 * What one request's verdicts tell the retry loop: how many retries a verdict allows, who waits, and for how long.
 *
 * `retryAfter` comes with the verdict, and a refusal holds the queue from then on. `wait` comes when the attempt has failed.
 */
export class Policy {
  /** The token that the latest attempt was sent with. */
  #token = NO_TOKEN;
  /** When the bucket that refused this request last is full. */
  #fullAt: number | undefined;
  #timesAlone = 0;

  constructor(
    readonly terms: Terms,
    /** False if the request's body is a stream. */
    private readonly isRepeatable: boolean,
    readonly timeout: number,
  ) {}

  scopeOf(task: Task): TaskQueue {
    return scopeOf(task, this.terms);
  }

  /** Whether any verdict can have the request sent again. */
  get mayResend(): boolean {
    return this.isRepeatable && this.terms.retries > 0;
  }

  /** An attempt begins. If its token is known to be refused, returns the retry that refreshes the token first. */
  begin(task: Task): NextTry | undefined {
    const refresher = this.terms.refresh?.refresher;
    this.#token = refresher?.token ?? NO_TOKEN;
    if (refresher?.refusedVersion !== this.#token.version || worksForHold(task)) return undefined;
    refresher.refusedVersion = undefined;
    // The server has seen nothing yet, so this is none of the request's retries.
    const decision = decide(task, { kind: 'not sent', count: Infinity });
    return { after: 'expired', decision, delay: this.#refreshBackoff(task), isHeld: true };
  }

  /** Not if the refresh under way may be waiting for this very request. */
  canRefresh(task: Task): boolean {
    const refresher = this.terms.refresh?.refresher;
    return !!refresher && !(refresher.underWay && worksForHold(task));
  }

  /** Tells the paces and breakers how an attempt has fared. */
  report(task: Task, { as }: Ruling, sample: Sample): void {
    const refresher = this.terms.refresh?.refresher;
    if (sample.is === 'success' && refresher && this.#hasUntriedToken)
      refresher.acceptedVersion = this.#token.version;
    if (as !== 'expired' || sample.is !== 'failure') return tellSample(task, sample);
    // A first 401 is left to the end of its attempt, when the refresh holds the queue. Or another probe would start meanwhile.
    const onlyWithin = this.#ownQueueOf(task);
    if (onlyWithin && this.#hasUntriedToken) tellSample(task, { ...sample, onlyWithin });
  }

  /** Returns the retry, if there is to be one. The response's headers came `age` milliseconds ago. */
  retryAfter(task: Task, ruling: Ruling, age = 0): NextTry | undefined {
    const { as, isTooLong = false } = ruling;
    if (as === 'final' || (as === 'expired' && this.#isRefreshInVain(task, ruling))) return undefined;
    const { isCountFirm, longestBackoff, refresh, worksFor } = this.terms;
    const retries = worksFor?.outlastsFault(task) ? Infinity : this.terms.retries;
    // A wait that is too long is not kept. Only a breaker with a patience has such a refusal retried, as a probe.
    const canResend = ruling.mayResend && this.mayResend && (as === 'refusal' || !isTooLong);
    const decision = decide(task, {
      kind: as,
      count: canResend ? retries : 0,
      isCountFirm,
      longestBackoff,
      mustBeFree: isTooLong,
      isRetriedInHold: !!worksFor,
    });
    const isLeftToPace = decision.isPaced && !ruling.wait;
    const wait = isLeftToPace && decision.isFree ? this.#pacedDelay(task) : this.#delayAfter(task, ruling);
    const delay = isTooLong ? 0 : Math.max(0, wait - age);
    const holdsScope = as === 'refusal' && !isLeftToPace && !isTooLong;
    if (holdsScope && delay > 0) holdQueue(this.scopeOf(task), task, delay + task.node.clock.resolution);

    if (!decision.isRetried) {
      if (as === 'expired' && refresh) refresh.refresher.refusedVersion = this.#token.version;
      return undefined;
    }
    if (as === 'expired')
      return { after: as, decision, delay: Math.max(delay, this.#refreshBackoff(task)), isHeld: true };
    return {
      after: as,
      decision,
      delay: holdsScope ? 0 : delay,
      isHeld: holdsScope && !decision.leavesProbing,
    };
  }

  /** For a response whose request has been given up. */
  holdIfRefused(task: Task, ruling: Ruling): void {
    if (ruling.as === 'refusal') this.retryAfter(task, { ...ruling, mayResend: false });
  }

  /** The attempt has failed with `error`. Makes the task wait for its retry, and says whether the task still wants that. */
  wait(task: Task, error: unknown, { after, decision, delay, isHeld }: NextTry): boolean {
    const held = isHeld ? this.scopeOf(task) : undefined;
    const recover = after === 'expired' ? this.#recoverFor(task) : undefined;
    // After a refresh all go at once, so that one slow upload does not stop the others.
    const resumeOn = recover ? 'start' : 'complete';
    return carryOut(task, error, decision, { held, delay, isBinding: false, resumeOn, recover });
  }

  /** The request's scope, unless requests with another token have used that too. */
  #ownQueueOf(task: Task): TaskQueue | undefined {
    const scope = this.scopeOf(task);
    return hasOneToken(scope) ? scope : undefined;
  }

  /** Whether the latest attempt was sent with a token that a refresh has brought, and that no server has accepted yet. */
  get #hasUntriedToken(): boolean {
    return this.#token.version > (this.terms.refresh?.refresher.acceptedVersion ?? 0);
  }

  /**
   * A 401 to a new token that no server has accepted is most likely about the request, such as a sign-in with a wrong
   * password. A request that is safe to repeat gets a second refresh, in case the first token was stale when it came.
   */
  #isRefreshInVain(task: Task, { isSafeToRepeat }: Ruling): boolean {
    return this.#hasUntriedToken && budgetOf(task).failures('expired') >= (isSafeToRepeat ? 2 : 1);
  }

  #refreshBackoff({ node }: Task): number {
    return this.terms.refresh?.refresher.waitBefore(this.#token, node.clock.now()) ?? 0;
  }

  #delayAfter(task: Task, { as, wait }: Ruling): number {
    if (as === 'expired' || wait?.source === 'order') return wait?.ms ?? 0;
    const { retries, maxDelay } = this.terms;
    const nth = budgetOf(task).used(as) + 1;
    const now = task.node.clock.now();
    const fullAt = as === 'refusal' ? this.#fullAt : undefined;
    if (wait?.fullIn) this.#fullAt = now + wait.fullIn;
    if (fullAt === undefined) return wait?.ms ?? this.#backOff(nth);
    // The request should have fitted its bucket by now. So it is dearer than we know, or other clients spend too.
    const untilFull = nth === retries ? Math.min(maxDelay, (this.#fullAt ?? fullAt) - now) : 0;
    return Math.max(wait?.ms ?? 0, this.#backOff(nth), untilFull);
  }

  /** A request that goes behind others needs no delay. With no others it would be sent again at once. */
  #pacedDelay(task: Task): number {
    const { running, waiting } = this.scopeOf(task);
    return running + waiting > 1 ? 0 : this.#backOff(++this.#timesAlone);
  }

  #backOff(nth: number): number {
    return backoff({ ...BACKOFF, max: Math.min(BACKOFF.max, this.terms.maxDelay) })(undefined, nth);
  }

  #recoverFor(task: Task): Recover | undefined {
    const { timeout, terms } = this;
    const { refresh } = terms;
    if (!refresh) return undefined;
    const token = this.#token;
    const onFailure = (original: unknown): void => {
      const onlyWithin = this.#ownQueueOf(task);
      if (onlyWithin) tellSample(task, { is: 'failure', error: refreshFailed(task, original), onlyWithin });
    };
    return {
      key: refresh.key,
      run(hold) {
        const run = (): unknown =>
          refresh.run((viewPassing(hold) as Queue).with({ timeout }), refresh.refresher);
        const awaitsRequest = (): boolean => !!hold.underWay && !!waitsOf(hold.underWay);
        return refresh.refresher
          .renew({ task, token, timeout, maxDelay: terms.maxDelay, run, awaitsRequest, onFailure })
          .pipe(catchError((original) => throwError(() => refreshFailed(task, original))));
      },
    };
  }
}

/** A request that probes a hold has its proof with the verdict, and need not wait for its body. */
export function endProbe(task: Task): void {
  roleOf(task).failedIn?.leave(task, true);
}
