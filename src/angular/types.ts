import type { HttpClient, HttpRequest, HttpResponseBase } from '@angular/common/http';
import type { TaskContext, TaskResult } from '../queues/types.js';
import type { RequestRetryOptions, RequestTaskOptions } from '../requests/options.js';
import type { OriginsOption } from '../requests/own-origins.js';
import type { Verdict } from '../requests/types.js';

/** Every callback runs in the injection context, up to its first `await`. */
export type QueueInterceptorOptions = InterceptorSettings & OriginsOption;

/** The options of `queueInterceptor`, but for `origins`. */
export interface InterceptorSettings extends RequestRetryOptions {
  /** Options for each request's task, or a function that gives them. `cost` takes the units that `queuedFetch` does. */
  task?: RequestTaskOptions | ((request: HttpRequest<unknown>) => RequestTaskOptions | undefined) | undefined;
  /**
   * Called before each attempt at a request to one of `origins`. A request cannot be changed, so `authorize` returns the
   * one to send, now or later.
   */
  authorize?: ((request: HttpRequest<unknown>) => TaskResult<HttpRequest<unknown>>) | undefined;
  /**
   * Called once for all requests that got a 401 from one of `origins`, while their queue is held. It may return a promise or an Observable,
   * and if that fails, they fail with its error. The client that it is given passes the hold, retries only an outage, calls
   * none of the other callbacks, and goes through all of the application's other interceptors.
   */
  refresh?: ((http: HttpClient) => unknown) | undefined;
  /**
   * May overrule the built-in verdict on any response, or return `undefined` to leave that alone. It may be async, and
   * if it throws, the request fails. It gets an `HttpResponse` or an `HttpErrorResponse`, or an `HttpHeaderResponse`
   * if the body of an error is more than a second late.
   */
  judge?:
    ((response: HttpResponseBase, request: HttpRequest<unknown>) => TaskResult<Verdict | void>) | undefined;
  /**
   * Says that a request is safe to repeat, whatever its method. Then an attempt's `timeout`, a 409 and any 5xx are
   * retried too. A function is asked before each attempt, after `authorize`.
   */
  idempotent?: boolean | ((request: HttpRequest<unknown>) => boolean) | undefined;
  /**
   * Sees each response once, those that are retried too: an `HttpResponse` or an `HttpErrorResponse`, or the
   * `HttpHeaderResponse` of one that is dropped at its headers. If it returns a promise the caller waits for that,
   * and if it fails the request does.
   */
  onResponse?: ((response: HttpResponseBase, context: TaskContext) => unknown) | undefined;
}
