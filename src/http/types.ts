import type { TaskContext } from '../queues/types.js';
import type { RequestRetryOptions, RequestTaskOptions } from '../requests/options.js';

/** A function that is called as `fetch` is. */
export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

export interface QueuedFetchOptions extends RequestRetryOptions {
  /**
   * Options for each request's task, or a function that gives them. `init` is the caller's second argument, and so has
   * the body as it was given. `cost` may name `requests`, `tokens`, `input-tokens`, `output-tokens` and `content-bytes`
   * with no `Quota` declared.
   */
  task?:
    | RequestTaskOptions
    | ((request: Request, init: RequestInit) => RequestTaskOptions | undefined)
    | undefined;
  /** Called before each attempt, to set the request's headers. It may be async, and may return another `Request`. */
  authorize?: ((request: Request) => unknown) | undefined;
  /**
   * Called once for all requests that got a 401, while their queue is held. If it fails, they fail with its error.
   * The `fetch` that it is given passes the hold, is not retried, and calls none of the other callbacks.
   */
  refresh?: ((fetch: Fetch) => unknown) | undefined;
  /**
   * Sees each response, those that are retried too, before the caller does. To read the body, take a `clone()`. If it
   * returns a promise the caller waits for that, and if it fails the request does.
   */
  onResponse?: ((response: Response, context: TaskContext) => unknown) | undefined;
  /** The `fetch` to wrap. It is handed a `Request` and an `init`. Default: the global one, read at each call. */
  fetch?: ((request: Request, init: RequestInit) => Promise<Response>) | undefined;
}
