import type { HeaderSource } from '../common/http-headers.js';
import type { Cost } from '../engine/meter.js';

/** What a response means, as `judge` returns it. */
export interface Verdict {
  /**
   * - `'final'`: the caller gets the response.
   * - `'fault'`: this request waits and is retried, if it is safe to repeat.
   * - `'refusal'`: the server has not acted on the request. The whole queue waits, and any method is retried.
   * - `'expired'`: the whole queue waits for `refresh`, and the request is retried. With no `refresh` this is `'final'`.
   */
  as: 'final' | 'fault' | 'refusal' | 'expired';
  /** Milliseconds before the retry. Default: what the response names, or else a backoff. */
  wait?: number | undefined;
}

/** A response's headers, whose names can be listed. */
export interface ResponseHeaders extends HeaderSource {
  keys(): Iterable<string>;
}

/** A response, as far as its verdict depends on it. */
export interface Answer {
  readonly status: number;
  readonly headers: ResponseHeaders;
  /** The response is a redirect, or came after one. */
  readonly isRedirected: boolean;
  /** A redirect has led out of `origins`. That server has not seen the token, and its quotas are not the queue's. */
  readonly isForeign?: boolean;
  /** The body of a 403 or a 429, once it has been read, if it was JSON. */
  readonly json?: unknown;
  /** When the headers came, by our clock and by the server's. */
  readonly now: number;
  readonly serverNow: number;
}

/**
 * Whether a request may be sent again after the server has acted on it. `'safe'` is by its method or its
 * `Idempotency-Key`. `'idempotent'` is by the option of that name, which makes more failures worth a retry.
 */
export type Safety = 'unsafe' | 'safe' | 'idempotent';

/** A request, as far as the verdict on its response depends on it. */
export interface Question {
  readonly safety: Safety;
  readonly cost: Cost | undefined;
  readonly maxDelay: number;
  readonly canRefresh: boolean;
}
