import { catchError, throwError, type Observable } from 'rxjs';
import { backoff } from '../features/retry/backoff.js';
import { viewPassing, worksForHold } from '../features/retry/hold-work.js';
import { holdQueue, leaveOtherHold, waitAfterFailure } from '../features/retry/wait-after-failure.js';
import { tellSample } from '../overload/samples.js';
import type { Queue } from '../queues/queue.js';
import { failedIn, passesHold, type Recover } from '../tasks/hold.js';
import { sayOnRetry } from '../tasks/hooks.js';
import type { TaskQueue } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import { waitsOf } from '../tasks/waits.js';
import { RequestError } from './failure.js';
import type { Refresher } from './refresher.js';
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

/** So many of a request's failures are the pace's doing, as a rule. After those the request backs off as well. */
const PACED_FAILURES = 2;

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
  /** The version of the token that the latest attempt was sent with. */
  #version = 0;
  /** When the bucket that refused this request last is full. */
  #fullAt: number | undefined;

  constructor(
    readonly terms: Terms,
    /** False if the request's body is a stream. */
    private readonly isRepeatable: boolean,
    readonly timeout: number,
  ) {}

  /** The queue that the server's word applies to. `setTarget` may have taken the task out from under the option `scope`. */
  scopeOf({ node }: Task): TaskQueue {
    const { scope } = this.terms;
    return scope && node.isWithin(scope) ? scope : node;
  }

  /** Whether any verdict can have the request sent again. */
  get mayResend(): boolean {
    return this.isRepeatable && this.terms.retries > 0;
  }

  /** Whether the latest attempt was sent with a token that a refresh has brought, and that no server has accepted yet. */
  get hasUntriedToken(): boolean {
    return this.#version > (this.terms.refresh?.refresher.accepted ?? 0);
  }

  /** A server has accepted the token of the latest attempt. */
  trustToken(): void {
    if (this.hasUntriedToken) (this.terms.refresh as Refresh).refresher.accepted = this.#version;
  }

  /** An attempt begins. If its token is known to be refused, returns the retry that refreshes the token first. */
  begin(task: Task): NextTry | undefined {
    const refresher = this.terms.refresh?.refresher;
    this.#version = refresher?.version ?? 0;
    if (refresher?.refused !== this.#version || worksForHold(task)) return undefined;
    refresher.refused = undefined;
    return { after: 'expired', delay: 0, isHeld: true };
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
    if (as === 'final') return undefined;
    const { retries, refresh } = this.terms;
    const used = (this.#used ??= { fault: 0, refusal: 0, expired: 0 });
    const canResend = ruling.mayResend && this.mayResend;
    const isHeld = as !== 'fault' && !isPaced && !isTooLong;
    const wait = isPaced ? this.#pacedDelay(used[as] + 1) : this.#delayAfter(task, ruling, used[as] + 1);
    const delay = isTooLong ? 0 : Math.max(0, wait - age);
    if (as === 'refusal' && isHeld) holdFor(this.scopeOf(task), task, delay);
    // The work of a refresh could be retried only after the refresh, which waits for that work.
    const say = canResend && !passesHold(task) ? sayOnRetry(task, ruling, retries) : 'forbidden';
    if (as === 'expired' && say === 'forbidden' && refresh) refresh.refresher.refused = this.#version;
    // A wait that is too long is not kept. Only a breaker with a patience has such a refusal retried, as a probe.
    if (say === 'forbidden' || (isTooLong && as !== 'refusal')) return undefined;
    if (!say && (isTooLong || used[as] >= retries)) return undefined;
    if (!say) used[as]++;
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
    const version = this.#version;
    function fail(original: unknown): Observable<never> {
      const error = new RequestError(task, 'got HTTP 401, and refresh() failed', 401, original);
      tellSample(task, { is: 'failure', error });
      return throwError(() => error);
    }
    return {
      key: refresh.key,
      run(hold) {
        const run = (): unknown => refresh.run((viewPassing(hold) as Queue).with({ timeout }));
        const awaitsRequest = (): boolean => !!hold.underWay && !!waitsOf(hold.underWay);
        return refresh.refresher.renew({ task, version, timeout, run, awaitsRequest }).pipe(catchError(fail));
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
  failedIn.get(task)?.leave(task, true);
}
