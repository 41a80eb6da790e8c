import { catchError, throwError } from 'rxjs';
import { backoff } from '../failures/backoff.js';
import { viewPassing, worksForHold } from '../failures/hold-work.js';
import { holdQueue, leaveOtherHold, waitAfterFailure } from '../failures/wait-after-failure.js';
import { tellSample } from '../failures/samples.js';
import type { Queue } from '../queues/queue.js';
import { roleOf, type Recover } from '../tasks/hold.js';
import { sayOnRetry } from '../tasks/hooks.js';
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
  run(view: Queue): unknown;
}

/** The options of a request that its retries go by. */
export interface Terms {
  readonly retries: number;
  /** Whether `retries` is the default, to which a pace may add. */
  readonly mayExceedRetries: boolean;
  readonly maxDelay: number;
  readonly scope: TaskQueue | undefined;
  readonly refresh: Refresh | undefined;
}

/** A retry that has been decided on. */
export interface NextTry {
  readonly after: Exclude<Verdict['as'], 'final'>;
  readonly delay: number;
  /** Whether the request waits in a hold on its scope, and not alone. */
  readonly isHeld: boolean;
}

export const BACKOFF = { base: 500, max: 30_000, jitter: 0.5 };

const NO_TOKEN: Token = { version: 0, failures: 0 };

/** So many of a request's failures are the pace's doing, as a rule. After those the request backs off as well. */
const PACED_FAILURES = 2;

/** The queue that the server's word applies to. `setTarget` may have taken the task out from under the option `scope`. */
export const scopeOf = ({ node }: Task, { scope }: Pick<Terms, 'scope'>): TaskQueue =>
  scope && node.isWithin(scope) ? scope : node;

/**
 * What one request does about its verdicts: whether it is retried, who waits, and for how long.
 *
 * That takes two steps. `decide` comes with the verdict, since an entry must know at once whether to drop the response,
 * and a refusal holds the queue from then on. `wait` comes when the attempt has failed.
 */
export class Policy {
  /** How many retries each verdict has brought. */
  #used: Record<NextTry['after'], number> | undefined;
  /** How many of its failures have been left to the pace. */
  #paced = 0;
  /** How often it has been sent again for a 401, whether or not that has used up a retry. */
  #refreshes = 0;
  /** The token that the latest attempt was sent with. */
  #token = NO_TOKEN;
  /** When the bucket that refused this request last is full. */
  #fullAt: number | undefined;

  constructor(
    readonly terms: Terms,
    /** False if the request's body is a stream. */
    private readonly isRepeatable: boolean,
    readonly timeout: number,
  ) {}

  scopeOf(task: Task): TaskQueue {
    return scopeOf(task, this.terms);
  }

  /** The request's scope, unless requests with another token have used that too. */
  ownQueueOf(task: Task): TaskQueue | undefined {
    const scope = this.scopeOf(task);
    return hasOneToken(scope) ? scope : undefined;
  }

  /** Whether any verdict can have the request sent again. */
  get mayResend(): boolean {
    return this.isRepeatable && this.terms.retries > 0;
  }

  /** Whether the latest attempt was sent with a token that a refresh has brought, and that no server has accepted yet. */
  get hasUntriedToken(): boolean {
    return this.#token.version > (this.terms.refresh?.refresher.acceptedVersion ?? 0);
  }

  /** A server has accepted the token of the latest attempt. */
  trustToken(): void {
    if (this.hasUntriedToken) (this.terms.refresh as Refresh).refresher.acceptedVersion = this.#token.version;
  }

  /** An attempt begins. If its token is known to be refused, returns the retry that refreshes the token first. */
  begin(task: Task): NextTry | undefined {
    const refresher = this.terms.refresh?.refresher;
    this.#token = refresher?.token ?? NO_TOKEN;
    if (refresher?.refusedVersion !== this.#token.version || worksForHold(task)) return undefined;
    refresher.refusedVersion = undefined;
    return { after: 'expired', delay: this.#refreshBackoff(task), isHeld: true };
  }

  /** Not if the refresh under way may be waiting for this very request. */
  canRefresh(task: Task): boolean {
    const refresher = this.terms.refresh?.refresher;
    return !!refresher && !(refresher.underWay && worksForHold(task));
  }

  /**
   * Returns the retry, if there is to be one. The response's headers came `age` milliseconds ago. A failure that
   * `isPaced` is left to the pace, and holds nobody.
   */
  decide(task: Task, ruling: Ruling, age = 0, isPaced = false): NextTry | undefined {
    const { as, isTooLong } = ruling;
    if (as === 'final' || (as === 'expired' && this.#isRefreshInVain(ruling))) return undefined;
    const { retries, refresh } = this.terms;
    const used = (this.#used ??= { fault: 0, refusal: 0, expired: 0 });
    const canResend = ruling.mayResend && this.mayResend;
    const isHeld = as !== 'fault' && !isPaced && !isTooLong;
    const wait = isPaced ? this.#pacedDelay(used[as] + 1) : this.#delayAfter(task, ruling, used[as] + 1);
    const delay = isTooLong ? 0 : Math.max(0, wait - age);
    if (as === 'refusal' && isHeld) holdFor(this.scopeOf(task), task, delay);
    // The work of a refresh could be retried only after the refresh, which waits for that work.
    const say = canResend && !roleOf(task).passesHold ? sayOnRetry(task, ruling, retries) : 'forbidden';
    if (as === 'expired' && say === 'forbidden' && refresh)
      refresh.refresher.refusedVersion = this.#token.version;
    // A wait that is too long is not kept. Only a breaker with a patience has such a refusal retried, as a probe.
    if (say === 'forbidden' || (isTooLong && as !== 'refusal')) return undefined;
    if (!say && (isTooLong || used[as] >= retries)) return undefined;
    if (!say) used[as]++;
    if (as === 'expired') {
      this.#refreshes++;
      return { after: as, delay: Math.max(delay, this.#refreshBackoff(task)), isHeld };
    }
    // A refusal's delay is in the hold already.
    return { after: as, delay: as === 'refusal' && isHeld ? 0 : delay, isHeld };
  }

  /** For a response whose request has been given up. */
  holdIfRefused(task: Task, ruling: Ruling): void {
    if (ruling.as === 'refusal') this.decide(task, { ...ruling, mayResend: false });
  }

  /** The attempt has failed with `error`. Makes the task wait for the retry that was decided on. */
  wait(task: Task, error: unknown, { after, delay, isHeld }: NextTry): void {
    const held = isHeld ? this.scopeOf(task) : undefined;
    const recover = after === 'expired' ? this.#recoverFor(task) : undefined;
    // After a refresh all go at once, so that one slow upload does not stop the others.
    const resumeOn = recover ? 'start' : 'complete';
    leaveOtherHold(task, held);
    waitAfterFailure(task, error, held, { delay, isBinding: false, resumeOn, recover, stays: true });
  }

  /**
   * A 401 to a new token that no server has accepted is most likely about the request, such as a sign-in with a wrong
   * password. A request that is safe to repeat gets a second refresh, in case the first token was stale when it came.
   */
  #isRefreshInVain({ isSafeToRepeat }: Ruling): boolean {
    return this.hasUntriedToken && this.#refreshes >= (isSafeToRepeat ? 2 : 1);
  }

  #refreshBackoff({ node }: Task): number {
    return this.terms.refresh?.refresher.waitBefore(this.#token, node.clock.now()) ?? 0;
  }

  /** `nth` counts this request's verdicts of one kind, from 1. */
  #delayAfter({ node }: Task, { as, wait }: Ruling, nth: number): number {
    if (as === 'expired' || wait?.source === 'order') return wait?.ms ?? 0;
    const { retries, maxDelay } = this.terms;
    const now = node.clock.now();
    const fullAt = as === 'refusal' ? this.#fullAt : undefined;
    if (wait?.fullIn) this.#fullAt = now + wait.fullIn;
    if (fullAt === undefined) return wait?.ms ?? this.#backOff(nth);
    // The request should have fitted its bucket by now. So it is dearer than we know, or other clients spend too.
    const untilFull = nth === retries ? Math.min(maxDelay, (this.#fullAt ?? fullAt) - now) : 0;
    return Math.max(wait?.ms ?? 0, this.#backOff(nth), untilFull);
  }

  /** With a number of retries that the user has set, each one counts, and so waits as it would with no pace. */
  #pacedDelay(nth: number): number {
    if (!this.terms.mayExceedRetries) return this.#backOff(nth);
    return ++this.#paced <= PACED_FAILURES ? 0 : this.#backOff(Math.min(2, this.#paced - PACED_FAILURES));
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
      const onlyWithin = this.ownQueueOf(task);
      if (onlyWithin) tellSample(task, { is: 'failure', error: refreshFailed(task, original), onlyWithin });
    };
    return {
      key: refresh.key,
      run(hold) {
        const run = (): unknown => refresh.run((viewPassing(hold) as Queue).with({ timeout }));
        const awaitsRequest = (): boolean => !!hold.underWay && !!waitsOf(hold.underWay);
        return refresh.refresher
          .renew({ task, token, timeout, maxDelay: terms.maxDelay, run, awaitsRequest, onFailure })
          .pipe(catchError((original) => throwError(() => refreshFailed(task, original))));
      },
    };
  }
}

/** The delay binds the queue whatever becomes of the task, which may yet be handing its response to its caller. */
function holdFor(scope: TaskQueue, task: Task, delay: number): void {
  if (delay <= 0) return;
  holdQueue(scope, task, {
    delay: delay + task.node.clock.resolution,
    isBinding: true,
    resumeOn: 'complete',
    recover: undefined,
    stays: false,
  });
}

/** A request that probes a hold has its proof with the verdict, and need not wait for its body. */
export function endProbe(task: Task): void {
  roleOf(task).failedIn?.leave(task, true);
}
