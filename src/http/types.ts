import type { TaskContext } from '../queues/types.js';
import type { RequestRetryOptions, RequestTaskOptions } from '../requests/options.js';
import type { OriginsOption } from '../requests/own-origins.js';
import type { Verdict } from '../requests/types.js';

/** A function that is called as `fetch` is. */
export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

export type QueuedFetchOptions = FetchSettings & OriginsOption;

/** The options of `queuedFetch`, but for `origins`. */
export interface FetchSettings extends RequestRetryOptions {
  /**
   * Options for each request's task, or a function that gives them. `init` is the caller's second argument, and so has
   * the body as it was given. `cost` may name `requests`, `tokens`, `input-tokens`, `output-tokens` and `content-bytes`
   * with no `Quota` declared.
   */
  task?:
    | RequestTaskOptions
    | ((request: Request, init: RequestInit) => RequestTaskOptions | undefined)
    | undefined;
  /**
   * Called before each attempt at a request to one of `origins`, to set the request's headers. It may be async, and may
   * return another `Request`. If it returns anything else, such as headers, the request fails with a `TypeError`.
   */
  authorize?: ((request: Request) => unknown) | undefined;
  /**
   * Called once for all requests that got a 401 from one of `origins`, while their queue is held. If it fails, or gives a response with an error status, they fail too.
   * The `fetch` that it is given passes the hold, and calls none of the other callbacks. It retries only a network error, a 502,
   * a 503 or a 504, for any method: `retries` times, or for the `patience` of a `Breaker`.
   */
  refresh?: ((fetch: Fetch) => unknown) | undefined;
  /**
   * May overrule the built-in verdict on any response, or return `undefined` to leave that alone. It may be async, and
   * may read the body before it returns: the caller still gets the whole body. If it throws, the request fails.
   */
  judge?:
    ((response: Response, request: Request) => Verdict | void | PromiseLike<Verdict | void>) | undefined;
  /**
   * Says that a request is safe to repeat, whatever its method. Then an attempt's `timeout`, a 409 and any 5xx are
   * retried too. A function is asked before each attempt, after `authorize`.
   */
  idempotent?: boolean | ((request: Request) => boolean) | undefined;
  /**
   * Sees each response, those that are retried too, before the caller does. To read the body, take a `clone()`. If it
   * returns a promise the caller waits for that, and if it fails the request does.
   */
  onResponse?: ((response: Response, context: TaskContext) => unknown) | undefined;
  /** The `fetch` to wrap. It is handed a `Request` and an `init`. Default: the global one, read at each call. */
  fetch?: ((request: Request, init: RequestInit) => Promise<Response>) | undefined;
}
