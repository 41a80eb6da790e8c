import { isQueuesFault } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { samplesItself } from '../failures/samples.js';
import type { TaskContext } from '../queues/types.js';
import type { Attempt } from '../tasks/attempt.js';
import { afterChange } from '../tasks/change.js';
import { Context } from '../tasks/context.js';
import { isProbe } from '../tasks/hold.js';
import { replies } from '../tasks/replies.js';
import { waitsForServer } from '../watchdog/hold.js';
import { DeadHosts } from './dead-hosts.js';
import { ERROR_BODY_PATIENCE, mayExplainInBody } from './error-body.js';
import { RequestError } from './failure.js';
import { ServerLimits, type Sent } from './limits/server-limits.js';
import { failWaitingRequests } from './limits/spent-quota.js';
import { endProbe, type NextTry, type Policy } from './policy.js';
import { sampleOf, type Result } from './sample.js';
import { silenceOf, type Silence } from './silence.js';
import type { Answer, Question, Safety, Verdict } from './types.js';
import { FINAL, safetyOf, verdictInRefresh, verdictOf, verdictOnSilence, type Ruling } from './verdict.js';

/** What an entry knows of a response when its headers have come. */
export type Head = Pick<Answer, 'status' | 'headers' | 'isRedirected' | 'isForeign'>;

/**
 * One attempt at a request. An entry does the sending, and reports here: `send`, then `hear` and `settle`, or `fail`.
 * The exchange counts the request against the server's quotas, gets the verdict, and hands that to the policy.
 */
export class Exchange {
  readonly attempt: Attempt;
  /** The request is part of its queue's refresh, whose server may be another. So nothing is taken from its answer. */
  readonly isForRefresh: boolean;
  /** The `Idempotency-Key` of an earlier attempt that the server may have acted on. This one must have the same. */
  keyToKeep: string | undefined;
  /** An earlier attempt got a 2xx, and the request was retried all the same. */
  readonly followsDroppedSuccess: boolean;
  readonly #limits: ServerLimits;
  readonly #sent: Sent;
  readonly #hosts: DeadHosts;
  /** Call this when the attempt has freed its slot. A timeout is ruled on after `end`, and before that. */
  readonly release: Stop;
  /** The request has left, and no pace or breaker has heard how it has fared. */
  #owesSample = false;
  #stage: 'unsent' | 'sent' | 'heard' | 'settled' = 'unsent';
  #safety: Safety = 'unsafe';
  #idempotencyKey: string | undefined;
  #answer: Answer | undefined;
  /** Takes the place of `#answer` in a request of the client that `refresh` is handed. */
  #rulingInRefresh: { readonly ruling: Ruling; readonly status: number } | undefined;
  /** What the response's own headers say of the quotas keeps the next request waiting. */
  #showsSpentQuota = false;
  /** The retry that has been decided on, and the error with which the attempt is to fail for it. */
  #retry: { readonly error: unknown; readonly next: NextTry } | undefined;
  #stopProbeTimer: Stop | undefined;
  #stopPause: Stop | undefined;

  constructor(
    readonly context: TaskContext,
    private readonly policy: Policy,
    private readonly host: string,
    before: Exchange | undefined,
  ) {
    this.keyToKeep = before?.keyToKeep;
    this.followsDroppedSuccess = !!before && (before.followsDroppedSuccess || before.#isSuccess);
    this.attempt = Context.attemptOf(context);
    const { task } = this.attempt;
    const { maxDelay } = policy.terms;
    const scope = policy.scopeOf(task);
    // While a `recover` holds a queue, all that starts there is work for that `recover`.
    this.isForRefresh = task.node.hold?.step === 'recover' || scope.hold?.step === 'recover';
    this.#limits = ServerLimits.of(scope);
    this.#hosts = DeadHosts.of(scope);
    this.release = samplesItself(this.attempt);
    this.#sent = this.#limits.send(task.cost, maxDelay);
    // Silence is no reason to hold a queue for longer than a server could ask.
    if (isProbe(task)) this.#stopProbeTimer = task.node.clock.after(maxDelay, () => endProbe(task));
  }

  get isSafeToRepeat(): boolean {
    return this.#safety !== 'unsafe';
  }

  /** Whether a refusal would have the request sent again, though the request is not safe to repeat. */
  get mayRunTwice(): boolean {
    return !this.isSafeToRepeat && !this.isForRefresh && this.policy.mayResend;
  }

  get #isSuccess(): boolean {
    return !!this.#answer && this.#answer.status < 300;
  }

  /** Whether a hold or a breaker may be waiting for this attempt's headers. */
  get mayBeProbe(): boolean {
    const { number, task } = this.attempt;
    return number > 1 || !!task.node.openBreaker;
  }

  /** The request's `timeout`. */
  get timeout(): number {
    return this.policy.timeout;
  }

  /** If the token has to be refreshed before the request leaves, returns the error to fail with. */
  begin(): RequestError | undefined {
    return this.#failFor(this.policy.begin(this.attempt.task), () => this.#error('needs a refresh first'));
  }

  /** The request is about to leave. `isIdempotent` is what the option `idempotent` says of it. */
  send(method: string, idempotencyKey: string | null | undefined, isIdempotent: boolean): void {
    this.#stage = 'sent';
    this.#idempotencyKey = idempotencyKey || undefined;
    this.#safety = safetyOf(method, !!idempotencyKey, isIdempotent);
    this.#owesSample = !this.isForRefresh;
    if (this.#owesSample) this.#hosts.send(this.host);
  }

  /** Keeps the watchdog from taking a slow refresh or probe for a deadlock: for good, or for `ms`. */
  waitsForServer(ms?: number): void {
    if (this.isForRefresh || isProbe(this.attempt.task)) waitsForServer(this.attempt, ms);
  }

  /** A cache has answered, and the server has seen nothing. So the attempt spends no quota, and shows nothing of the server. */
  takeBack(): void {
    const { bill, task } = this.attempt;
    this.#limits.lose(this.#sent, false);
    this.#owesSample = false;
    // A start that was counted behind a gate, as on Redis, cannot be taken back.
    if (!task.node.path().some(({ gate }) => gate)) bill?.refund();
  }

  /** The headers have come. Their quotas are learned at once, however long the body and a `judge` take. */
  hear(head: Head): void {
    const { status, headers, isForeign } = head;
    this.#stage = 'heard';
    this.#noteReply(status, false);
    const { task } = this.attempt;
    const { maxDelay, worksFor } = this.policy.terms;
    const now = task.node.clock.now();
    if (this.isForRefresh) {
      if (worksFor)
        this.#rulingInRefresh = {
          ruling: verdictInRefresh({ ...head, now, serverNow: now }, maxDelay),
          status,
        };
      return;
    }
    const { serverNow, readings } = isForeign
      ? { serverNow: now, readings: [] }
      : this.#limits.read(status, headers, this.#sent);
    this.#answer = { ...head, now, serverNow };
    const { as, wait } = this.#verdict();
    const isRefused = as === 'refusal';
    const longestWait = isRefused && wait?.source === 'order' ? Math.min(maxDelay, wait.ms) : maxDelay;
    // Until the verdict is certain, so that no request leaves while a refusal is being read.
    if (isRefused) this.#stopPause ??= this.#limits.pause(this.#sent, ERROR_BODY_PATIENCE);
    this.#limits.answer(this.#sent, { readings, isRefused, longestWait });
    this.#showsSpentQuota = isRefused && readings.length > 0 && this.#limits.waitFor(task.cost) > 0;
  }

  /**
   * Acts on the response that was heard, given what more has been found out about it. If the response is to be dropped
   * and the request retried, returns the error to fail with.
   */
  settle({ judged, ...more }: { judged: Verdict | undefined } & Partial<Answer>): RequestError | undefined {
    const { task } = this.attempt;
    this.#stage = 'settled';
    if (!this.#answer) {
      this.#stopProbeTimer?.();
      if (!this.#rulingInRefresh) return;
      const { ruling, status } = this.#rulingInRefresh;
      return this.#failFor(this.policy.retryAfter(task, ruling), () =>
        this.#error(`got HTTP ${status}`, status),
      );
    }
    this.#answer = { ...this.#answer, ...more };
    // A wait that the response names has been running since its headers came. A judge's begins now.
    const age = judged?.wait === undefined ? Math.max(0, task.node.clock.now() - this.#answer.now) : 0;
    const { status } = this.#answer;
    const error = (): RequestError => this.#error(`got HTTP ${status}`, status);
    const ruling = this.#verdict(judged);
    if (ruling.as !== 'final') this.#noteReply(status, true);
    const next = this.#decide({ ruling, status, hasTimedOut: false, error }, age);
    if (this.#sent.asksAgain && !next && (ruling.as === 'refusal' || mayExplainInBody(status))) {
      this.#limits.confirmSpent();
      afterChange(() => failWaitingRequests(this.policy.scopeOf(task)));
    }
    this.#stopWatching();
    if (!next || next.after === 'fault') endProbe(task);
    return this.#failFor(next, error);
  }

  /** The client has failed with `error`, for this `status` if it has one. Returns the error to fail with. */
  fail(error: unknown, status = 0, reason = error): RequestError {
    const failure = this.#error(status === 0 ? 'failed in transit' : `got HTTP ${status}`, status, error);
    if (this.#stage === 'sent')
      this.#failFor(this.#decideOnSilence(silenceOf(reason), failure), () => failure);
    return failure;
  }

  /** The attempt's work has been torn down, however it has ended. */
  end(): void {
    // A refusal holds the queue though its request was given up before the verdict.
    if (this.#stage === 'heard' && this.#answer)
      this.policy.holdIfRefused(this.attempt.task, this.#verdict());
    this.#stopWatching();
    this.#limits.lose(this.#sent, this.#stage !== 'unsent');
  }

  /** The attempt has failed with `error`. Returns the retry that follows, if one does. */
  nextTryAfter(error: unknown): NextTry | undefined {
    if (isQueuesFault(error)) return undefined;
    // Else only a `timeout` stops an attempt and leaves its task alive.
    if (!this.attempt.interruption) return this.#retry?.error === error ? this.#retry?.next : undefined;
    if (this.#stage !== 'settled') return this.#decideOnSilence('timeout', error);
    // Once a response has been found final, the caller may have it.
    return verdictOnSilence('timeout', this.#safety).mayResend ? this.#retry?.next : undefined;
  }

  #noteReply(status: number, isRuledAgainst: boolean): void {
    const { task, number } = this.attempt;
    replies.set(task, { status, attempt: number, isFailure: isRuledAgainst || status >= 400 });
  }

  #verdict(judged?: Verdict): Ruling {
    const { task } = this.attempt;
    const { policy } = this;
    const question: Question = {
      safety: this.#safety,
      cost: task.cost,
      maxDelay: policy.terms.maxDelay,
      canRefresh: !this.#answer?.isForeign && policy.canRefresh(task),
    };
    return this.#answer ? verdictOf(this.#answer, question, judged) : FINAL;
  }

  #decideOnSilence(why: Silence, error: unknown): NextTry | undefined {
    const ruling = verdictOnSilence(why, this.policy.terms.worksFor ? 'safe' : this.#safety);
    return this.#decide({ ruling, status: 0, hasTimedOut: why === 'timeout', error: () => error });
  }

  #decide(result: Result, age = 0): NextTry | undefined {
    const { ruling } = result;
    const { task } = this.attempt;
    if (ruling.as === 'fault' || this.#answer?.isRedirected) this.keyToKeep ??= this.#idempotencyKey;
    if (this.#owesSample) {
      this.#owesSample = false;
      const isExplained = this.#showsSpentQuota && !!ruling.wait;
      this.policy.report(
        task,
        ruling,
        sampleOf(result, { host: this.host, hosts: this.#hosts, isExplained }),
      );
    }
    return this.policy.retryAfter(task, ruling, age);
  }

  #error(fate: string, status = 0, original?: unknown): RequestError {
    return new RequestError(this.attempt.task, fate, status, original);
  }

  #failFor(next: NextTry | undefined, makeError: () => RequestError): RequestError | undefined {
    if (!next) return undefined;
    const error = makeError();
    this.#retry = { error, next };
    return error;
  }

  #stopWatching(): void {
    this.#stopProbeTimer?.();
    this.#stopPause?.();
    this.#stopPause = undefined;
  }
}
