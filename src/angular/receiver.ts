import {
  HttpHeaders,
  HttpResponse,
  type HttpEvent,
  type HttpRequest,
  type HttpResponseBase,
} from '@angular/common/http';
import { concatMap, first, map, type Subscriber } from 'rxjs';
import type { Stop } from '../engine/clock.js';
import { ERROR_BODY_PATIENCE, mayExplainInBody, patienceFor } from '../requests/error-body.js';
import type { Exchange } from '../requests/exchange.js';
import { checkedVerdict } from '../requests/options.js';
import type { OwnOrigins } from '../requests/own-origins.js';
import { isThenable, resultOf } from '../tasks/inputs.js';
import { isRedirected, jsonOf } from './response.js';
import { uncacher } from './transfer-cache.js';
import type { InterceptorSettings } from './types.js';

export const where = 'queueInterceptor';

/** Calls `fn` in the application's injection context. */
export type Injected = <T>(fn: () => T) => T;

export interface Callbacks extends Pick<InterceptorSettings, 'idempotent' | 'judge' | 'onResponse'> {
  /** Undefined unless the request goes to one of them. */
  readonly origins: OwnOrigins | undefined;
}

/** Gets the verdict on a response, and keeps back what the caller is to hear until it is known not to be dropped. */
export class Receiver {
  #stage: 'unheard' | 'heard' | 'judged' = 'unheard';
  /** What the caller is to hear if the response is final. Undefined while nothing is kept back. */
  #keptBack: (() => void)[] | undefined;
  /** An error response whose body is waited for. */
  #awaited: { readonly response: HttpResponseBase; readonly stopTimer: Stop } | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly request: HttpRequest<unknown>,
    private readonly options: Callbacks,
    private readonly injected: Injected,
    private readonly subscriber: Subscriber<HttpEvent<unknown>>,
  ) {
    subscriber.add(() => this.#awaited?.stopTimer());
  }

  /** A later interceptor may send the request again. The response before is then no concern of ours. */
  beginAgain(): void {
    this.#stage = 'unheard';
    if (this.#stopAwaiting()) this.#keptBack = undefined;
  }

  hearHeaders(response: HttpResponseBase): void {
    if (this.#stage !== 'unheard') return;
    this.#hear(response);
    const { exchange, options } = this;
    const { status, headers } = response;
    // A download's progress cannot wait for a judge, who gets the whole response.
    if (status < 400) return options.judge ? undefined : this.#judge(response);
    // Only the whole response tells for certain whether there was a redirect.
    const needsWhole = !!options.judge || !exchange.isSafeToRepeat || (status === 401 && !!options.origins);
    if (!needsWhole && !mayExplainInBody(status)) return this.#judge(response);
    const patience = needsWhole ? ERROR_BODY_PATIENCE : patienceFor(headers);
    this.#keptBack ??= [];
    this.#awaited = {
      response,
      stopTimer: exchange.attempt.task.node.clock.after(patience, () => this.giveUpOnBody()),
    };
  }

  hearWhole(response: HttpResponseBase): void {
    this.#stopAwaiting();
    if (this.#stage === 'unheard') this.#hear(response);
    if (this.#stage === 'heard') this.#judge(response);
    this.afterVerdict(() => this.#showToCallback(response));
  }

  /** The headers of a cached response are old, and the transfer cache warns of each one that is asked for. */
  hearFromCache(response: HttpResponseBase): void {
    this.exchange.takeBack();
    this.#hear(response, new HttpHeaders());
    this.hearWhole(response);
  }

  /** The body of an error response is late or has broken off, so the headers have to do. */
  giveUpOnBody(): void {
    const response = this.#stopAwaiting();
    if (response) this.#judge(response);
  }

  afterVerdict(tell: () => void): void {
    if (this.#keptBack) this.#keptBack.push(tell);
    else if (!this.subscriber.closed) tell();
  }

  #hear(response: HttpResponseBase, headers = response.headers): void {
    const { status } = response;
    this.#stage = 'heard';
    this.exchange.hear({ status, headers, ...this.#wayOf(response) });
  }

  /** The verdict comes at once, unless the body is a `Blob` or the judge is async. */
  #judge(response: HttpResponseBase): void {
    const { exchange, request, subscriber } = this;
    const judge = exchange.isForRefresh ? undefined : this.options.judge;
    this.#stage = 'judged';
    this.#keptBack ??= [];
    // Also if the judge throws, or the request is given up before the judge has answered.
    let isVetted = !judge;
    if (!isVetted && response instanceof HttpResponse) {
      const forget = this.injected(() => uncacher(request, response));
      subscriber.add(() => isVetted || forget());
    }
    const settled = resultOf(jsonOf(response)).pipe(
      concatMap((json) =>
        resultOf(judge && this.injected(() => judge(response, request))).pipe(
          first(undefined, undefined),
          map((verdict) => checkedVerdict(where, verdict)),
          map((judged) => {
            isVetted = !judged || judged.as === 'final';
            return exchange.settle({ json, judged, ...this.#wayOf(response) });
          }),
        ),
      ),
    );
    subscriber.add(
      settled.subscribe({
        next: (retry) => (retry ? this.#drop(response, retry) : this.#tellKeptBack()),
        error: (error) => subscriber.error(error),
      }),
    );
  }

  #wayOf(response: HttpResponseBase): { isRedirected: boolean; isForeign: boolean } {
    const { request, options } = this;
    const wasRedirected = isRedirected(response, request);
    const isLeft = (): boolean => !!options.origins?.isLeft(request.url, response.url || request.url);
    return { isRedirected: wasRedirected, isForeign: wasRedirected && this.injected(isLeft) };
  }

  #drop(response: HttpResponseBase, retry: Error): void {
    this.#keptBack = undefined;
    this.#showToCallback(response);
    this.afterVerdict(() => this.subscriber.error(retry));
  }

  #tellKeptBack(): void {
    const keptBack = this.#keptBack ?? [];
    this.#keptBack = undefined;
    for (const tell of keptBack) this.afterVerdict(tell);
  }

  #showToCallback(response: HttpResponseBase): void {
    const { onResponse } = this.options;
    const fail = (error: unknown): void => this.subscriber.error(error);
    try {
      const seen = onResponse && this.injected(() => onResponse(response, this.exchange.context));
      if (!isThenable(seen)) return;
      this.#keptBack = [];
      seen.then(() => this.#tellKeptBack(), fail);
    } catch (error) {
      fail(error);
    }
  }

  #stopAwaiting(): HttpResponseBase | undefined {
    const awaited = this.#awaited;
    this.#awaited = undefined;
    awaited?.stopTimer();
    return awaited?.response;
  }
}
