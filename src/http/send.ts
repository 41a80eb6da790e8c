import { Observable, type Subscriber } from 'rxjs';
import type { QueueCore } from '../queues/queue-core.js';
import { mayExplainInBody, patienceFor } from '../requests/error-body.js';
import type { Exchange } from '../requests/exchange.js';
import { checkedIdempotence, checkedVerdict } from '../requests/options.js';
import type { OwnOrigins } from '../requests/own-origins.js';
import { mustFollowByHand } from '../requests/redirects.js';
import { secretsWithoutAuthorize } from '../requests/secrets.js';
import type { Verdict } from '../requests/types.js';
import { isThenable } from '../tasks/inputs.js';
import { authorized } from './authorize.js';
import { Body } from './body.js';
import { withSafeClone } from './clones.js';
import { sendAndFollow } from './follow.js';
import { errorForReader, type Owner } from './interruption.js';
import type { Outgoing } from './outgoing.js';
import { lendCopy, peekAtJson } from './peek.js';
import { hasBody, isRedirected, withBody } from './response.js';
import type { Transport } from './transport.js';
import type { FetchSettings } from './types.js';
import { watchUnread } from './unread.js';
import { cancelBody } from './upload.js';

export const where = 'queuedFetch';

export interface Callbacks extends Pick<FetchSettings, 'authorize' | 'idempotent' | 'judge' | 'onResponse'> {
  /** Undefined unless the request goes to one of them. */
  readonly origins: OwnOrigins | undefined;
}

/** One attempt. It emits the response once that is known to be final, and completes when the body needs no slot. */
export function send(
  exchange: Exchange,
  outgoing: Outgoing,
  transport: Transport,
  callbacks: Callbacks,
): Observable<Response> {
  return new Observable((subscriber) => {
    const attempt = new FetchAttempt(exchange, outgoing, callbacks, subscriber);
    attempt.run(transport).catch((error: unknown) => attempt.fail(error));
    // No listener on the attempt's signal: Node keeps a signal for as long as a `Request` that follows it, and a
    // listener that led back to that `Request` would keep both for ever.
    return () => attempt.stopIfInterrupted();
  });
}

class FetchAttempt {
  #body: Body | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly outgoing: Outgoing,
    private readonly callbacks: Callbacks,
    private readonly subscriber: Subscriber<Response>,
  ) {}

  async run(transport: Transport): Promise<void> {
    const { exchange, outgoing, subscriber } = this;
    const { authorize, origins, idempotent = false, judge } = this.callbacks;
    const { signal } = exchange.context;
    const needsRequest = exchange.isForRefresh || authorize || judge || typeof idempotent === 'function';
    const own = needsRequest ? withSafeClone(outgoing.toRequest(signal)) : undefined;
    const authorizing = own && authorize && origins && authorized(where, authorize, own, origins);
    // With no need to wait, the request leaves in the task's synchronous part, which is where a rate limit counts it.
    const { request = own, secrets = secretsWithoutAuthorize(exchange, own?.headers) } =
      (isThenable(authorizing) ? await authorizing : authorizing) ?? {};
    if (subscriber.closed) return request && cancelBody(request, signal.reason);

    if (exchange.keyToKeep) request?.headers.set('idempotency-key', exchange.keyToKeep);
    exchange.send(
      request?.method ?? outgoing.method,
      request ? request.headers.get('idempotency-key') : outgoing.idempotencyKey,
      typeof idempotent === 'function'
        ? checkedIdempotence(where, idempotent(request as Request))
        : idempotent,
    );
    exchange.waitsForServer();
    const parcel = { outgoing, signal, request, isReplaced: request !== own };
    const follows = [outgoing.redirect, request?.redirect].every((mode = 'follow') => mode === 'follow');
    const isByHand = follows && mustFollowByHand(secrets, exchange.mayRunTwice);
    let original: Response;
    try {
      original = await (isByHand ? sendAndFollow(transport, parcel, secrets) : transport(parcel));
    } catch (error) {
      if (!subscriber.closed) subscriber.error(exchange.fail(error));
      return;
    }
    return this.#receive(original, request);
  }

  async #receive(original: Response, request: Request | undefined): Promise<void> {
    const { exchange, outgoing, subscriber } = this;
    const { judge, onResponse, origins } = this.callbacks;
    const { attempt, context, isForRefresh } = exchange;
    const { clock } = attempt.task.node;
    const body = (this.#body = hasBody(original) ? new Body(original.body, clock, outgoing) : undefined);
    if (subscriber.closed) return this.stopIfInterrupted();

    const { status, headers } = original;
    const { url } = request ?? outgoing;
    const wasRedirected = isRedirected(original, url);
    const isForeign = wasRedirected && !!origins?.isLeft(url, original.url || url);
    exchange.hear({ status, headers, isRedirected: wasRedirected, isForeign });
    const readsJson = body && mayExplainInBody(status) && !isForRefresh;
    const json = readsJson ? await peekAtJson(body, patienceFor(headers), clock) : undefined;
    const asksJudge = judge && !isForRefresh && !subscriber.closed;
    const judged = asksJudge ? await this.#judge(judge, original, request as Request) : undefined;
    if (subscriber.closed) return;

    const retry = exchange.settle({ json, judged });
    const response = body ? withBody(original, body.stream) : original;
    const seen = onResponse && this.#inTask(() => onResponse(response, context));
    if (isThenable(seen)) await seen;
    if (retry) throw retry;
    subscriber.next(response);
    if (!body) return subscriber.complete();
    body.listen({
      unread: () => {
        this.#leaveUnread(body);
        subscriber.complete();
      },
      ended: (failure) =>
        failure && !subscriber.closed
          ? subscriber.error(exchange.fail(failure.error))
          : subscriber.complete(),
    });
  }

  async #judge(
    judge: NonNullable<Callbacks['judge']>,
    original: Response,
    request: Request,
  ): Promise<Verdict | undefined> {
    const ask = (response: Response): unknown => this.#inTask(() => judge(response, request));
    const body = this.#body;
    // A body that is no web stream, as node-fetch's is not, can only be cloned.
    const verdict = body
      ? lendCopy(body, (copy) => ask(withBody(original, copy)))
      : ask(original.body ? original.clone() : original);
    return checkedVerdict(where, await verdict);
  }

  /** Calls a user's callback as a part of the task, so that a request which it makes is known to be nested work. */
  #inTask(callback: () => unknown): unknown {
    let result: unknown;
    this.exchange.attempt.enter(() => (result = callback()));
    return result;
  }

  fail(error: unknown): void {
    this.#cutBody(error);
    this.subscriber.error(error);
  }

  /** A cancellation or a timeout reaches the body too. */
  stopIfInterrupted(): void {
    const { interruption } = this.exchange.attempt;
    if (interruption) this.#cutBody(interruption.reason);
  }

  #cutBody(reason: unknown): void {
    this.#body?.abort(errorForReader(reason, this.#owner));
  }

  get #owner(): Owner & { queue: QueueCore } {
    const { node, label } = this.exchange.attempt.task;
    return { queue: node as QueueCore, label, signal: this.outgoing.signal };
  }

  #leaveUnread(body: Body): void {
    const { attempt, timeout } = this.exchange;
    const timeLeft = Math.max(0, timeout - attempt.duration);
    watchUnread(body, { ...this.#owner, timeLeft });
  }
}
