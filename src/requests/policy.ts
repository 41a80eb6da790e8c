import { catchError, throwError } from 'rxjs';
import { backoff } from '../features/retry/backoff.js';
import { passesHold, viewPassing, worksForHold } from '../features/retry/hold-work.js';
import { holdQueue, leaveOtherHold, waitAfterFailure } from '../features/retry/wait-after-failure.js';
import type { Queue } from '../queues/queue.js';
import { failedIn, type Recover } from '../tasks/hold.js';
import { sayOnRetry } from '../tasks/hooks.js';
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
  readonly maxDelay: number;
  readonly refresh: Refresh | undefined;
}

/** A retry that has been decided on. */
export interface NextTry {
  readonly after: Exclude<Verdict['as'], 'final'>;
  readonly delay: number;
}

const BACKOFF = { base: 500, max: 30_000, jitter: 0.5 };

/**
 * What one request does about its verdicts: whether it is retried, who waits, and for how long.
 *
 * That takes two steps. `decide` comes with the verdict, since an entry must know at once whether to drop the response,
 * and a refusal holds the queue from then on. `wait` comes when the attempt has failed.
 */
export class Policy {
  /** How many retries each verdict has brought. */
  #used: Record<NextTry['after'], number> | undefined;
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

  /** An attempt begins. If its token is known to be refused, returns the retry that refreshes the token first. */
  begin(task: Task): NextTry | undefined {
    const refresher = this.terms.refresh?.refresher;
    this.#version = refresher?.version ?? 0;
    if (refresher?.refused !== this.#version || worksForHold(task)) return undefined;
    refresher.refused = undefined;
    return { after: 'expired', delay: 0 };
  }

  /** Not if the refresh under way may be waiting for this very request. */
  canRefresh(task: Task): boolean {
    const refresher = this.terms.refresh?.refresher;
    return !!refresher && !(refresher.underWay && worksForHold(task));
  }

  /** Returns the retry, if there is to be one. The response's headers came `age` milliseconds ago. */
  decide(task: Task, ruling: Ruling, age = 0): NextTry | undefined {
    const { as } = ruling;
    if (as === 'final' || ruling.isTooLong) return undefined;
    const { retries, refresh } = this.terms;
    const used = (this.#used ??= { fault: 0, refusal: 0, expired: 0 });
    const delay = Math.max(0, this.#delayAfter(task, ruling, used[as] + 1) - age);
    const canResend = ruling.mayResend && this.isRepeatable && retries > 0;
    if (as === 'refusal') holdFor(task, delay);
    if (as === 'expired' && !canResend && refresh) refresh.refresher.refused = this.#version;
    // The work of a refresh could be retried only after the refresh, which waits for that work.
    const say = canResend && !passesHold(task) ? sayOnRetry(task, ruling) : 'forbidden';
    if (say === 'forbidden' || (!say && used[as] >= retries)) return undefined;
    if (!say) used[as]++;
    // A refusal's delay is in the hold already.
    return { after: as, delay: as === 'refusal' ? 0 : delay };
  }

  /** For a response whose request has been given up. */
  holdIfRefused(task: Task, ruling: Ruling): void {
    if (ruling.as === 'refusal') this.decide(task, { ...ruling, mayResend: false });
  }

  /** The attempt has failed with `error`. Makes the task wait for the retry that was decided on. */
  wait(task: Task, error: unknown, { after, delay }: NextTry): void {
    const held = after === 'fault' ? undefined : task.node;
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
    const backOff = (): number =>
      backoff({ ...BACKOFF, max: Math.min(BACKOFF.max, maxDelay) })(undefined, nth);
    const now = node.clock.now();
    const fullAt = as === 'refusal' ? this.#fullAt : undefined;
    if (wait?.fullIn) this.#fullAt = now + wait.fullIn;
    if (fullAt === undefined) return wait?.ms ?? backOff();
    // The request should have fitted its bucket by now. So it is dearer than we know, or other clients spend too.
    const untilFull = nth === retries ? Math.min(maxDelay, (this.#fullAt ?? fullAt) - now) : 0;
    return Math.max(wait?.ms ?? 0, backOff(), untilFull);
  }

  #recoverFor(task: Task): Recover | undefined {
    const { timeout, terms } = this;
    const { refresh } = terms;
    if (!refresh) return undefined;
    const version = this.#version;
    const hide = (error: unknown): Error =>
      new RequestError(task, 'got HTTP 401, and refresh() failed', error);
    return {
      key: refresh.key,
      run(hold) {
        const run = (): unknown => refresh.run((viewPassing(hold) as Queue).with({ timeout }));
        const awaitsRequest = (): boolean => !!hold.underWay && !!waitsOf(hold.underWay);
        return refresh.refresher
          .renew({ task, version, timeout, run, awaitsRequest })
          .pipe(catchError((error) => throwError(() => hide(error))));
      },
    };
  }
}

/** The delay binds the queue whatever becomes of the task, which may yet be handing its response to its caller. */
function holdFor(task: Task, delay: number): void {
  if (delay <= 0) return;
  holdQueue(task.node, task, {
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
