import { cloneOf, withSafeClone } from './clones.js';
import { copyOfBody, copyOfHeaders, membersOf } from './init.js';
import { cancelBody, isStream, mayHaveStream } from './upload.js';

/** The arguments for one call of the `fetch` that is wrapped. */
export type FetchArguments = readonly [input: string | Request, init: RequestInit];

/** The arguments of one call of `fetch`, copied at the call, from which each attempt makes its own. */
export interface Outgoing {
  readonly method: string;
  readonly url: string;
  readonly idempotencyKey: string | null;
  readonly signal: AbortSignal | undefined;
  /** False if the body is a stream. */
  readonly isRepeatable: boolean;
  /** The caller's first argument was a `Request`. */
  readonly wasRequest: boolean;
  readonly redirect: RequestRedirect | undefined;
  readonly mode: RequestMode | undefined;
  /** A request for one attempt, whose headers may be changed. */
  toRequest(signal: AbortSignal, more?: RequestInit): Request;
  /** The second argument to go with such a request. */
  initFor(request: Request, signal: AbortSignal): RequestInit;
  /**
   * A URL and an `init`, as the caller gave them, if that can be done. A wrapper of `fetch` can then see what the body
   * is made of, and a `Request` need not be built. `changed` is the result of `toRequest`, if that has been called.
   */
  toParts(signal: AbortSignal, changed?: Request): FetchArguments | undefined;
  /** The request has failed. A stream that it was to upload is cancelled, unless `fetch` has taken that. */
  giveUp(reason: unknown): void;
}

/**
 * Copies the arguments, and throws what `fetch` would if they are invalid. `inspect` is handed the request as it is at
 * the call, with no signal: each `Request` adds a listener to its signal, which thousands of them may share.
 */
export function outgoingOf(
  input: RequestInfo | URL,
  init: RequestInit,
  inspect: ((request: Request) => void) | undefined,
): Outgoing {
  const members = membersOf(init);
  const body = input instanceof Request ? undefined : copyOfBody(members.body);
  return body === undefined ? new Whole(input, members, inspect) : new Parts(input, members, body, inspect);
}

/** The usual call: a URL, and a body that can be copied. A `Request` would take several times the memory and time. */
class Parts implements Outgoing {
  readonly method: string;
  readonly url: string;
  readonly idempotencyKey: string | null;
  readonly #init: RequestInit & { headers: Headers | Record<string, string> };

  constructor(
    input: RequestInfo | URL,
    members: RequestInit,
    body: BodyInit | null,
    inspect: ((request: Request) => void) | undefined,
  ) {
    // A body is most of the cost of a `Request`. It can be invalid only by its method.
    const needsBody = !!inspect || /^(GET|HEAD)$/i.test(members.method ?? 'GET');
    const request = new Request(input, { ...members, body: needsBody ? body : null, signal: null });
    inspect?.(request);
    this.method = request.method;
    this.url = request.url;
    this.idempotencyKey = request.headers.get('idempotency-key');
    const headers = (!inspect && copyOfHeaders(members.headers)) || request.headers;
    // That header has the boundary of this one encoding of the form.
    if (inspect && body instanceof FormData && !new Headers(members.headers).has('content-type'))
      request.headers.delete('content-type');
    this.#init = Object.assign(members, { headers }, body !== null && { body });
  }

  get signal(): AbortSignal | undefined {
    return this.#init.signal ?? undefined;
  }

  get isRepeatable(): true {
    return true;
  }

  get wasRequest(): false {
    return false;
  }

  get redirect(): RequestRedirect | undefined {
    return this.#init.redirect;
  }

  get mode(): RequestMode | undefined {
    return this.#init.mode;
  }

  toRequest(signal: AbortSignal, more?: RequestInit): Request {
    return new Request(this.url, { ...this.#init, ...more, signal });
  }

  initFor(request: Request, signal: AbortSignal): RequestInit {
    return { ...restOf(this.#init), ...referrerOf(request), signal };
  }

  toParts(signal: AbortSignal, changed?: Request): FetchArguments | undefined {
    // The headers of `changed` have the boundary of its own encoding of the form, and `authorize` may have signed that.
    if (changed && this.#init.body instanceof FormData) return undefined;
    const own = this.#init.headers;
    const headers = changed?.headers ?? (own instanceof Headers ? new Headers(own) : { ...own });
    return [this.url, { ...this.#init, headers, signal }];
  }

  giveUp(): void {}
}

/** A call with a `Request`, a stream, or a body of a kind that only the runtime knows how to copy. */
class Whole implements Outgoing {
  readonly signal: AbortSignal | undefined;
  readonly isRepeatable: boolean;
  readonly #request: Request;
  /** What a `Request` does not carry, such as Next.js's `next`. */
  readonly #rest: RequestInit;
  /** The request that the stream has moved to. */
  #latest: Request | undefined;

  /** `input` is kept because in Node a `Request` that has been collected no longer follows its signal. */
  constructor(
    private readonly input: RequestInfo | URL,
    members: RequestInit,
    inspect: ((request: Request) => void) | undefined,
  ) {
    const given = input instanceof Request ? input : undefined;
    const { body, signal = given?.signal } = members;
    this.signal = signal ?? undefined;
    this.#rest = restOf(members);
    this.isRepeatable = body == null ? !given || !mayHaveStream(given) : !isStream(body);
    this.#request = new Request(input, { ...referrerOf(given), ...members, signal: null });
    inspect?.(withSafeClone(this.#request));
  }

  get method(): string {
    return this.#request.method;
  }

  get url(): string {
    return this.#request.url;
  }

  get idempotencyKey(): string | null {
    return this.#request.headers.get('idempotency-key');
  }

  get wasRequest(): boolean {
    return this.input instanceof Request;
  }

  get redirect(): RequestRedirect {
    return this.#request.redirect;
  }

  get mode(): RequestMode {
    return this.#request.mode;
  }

  toRequest(signal: AbortSignal, more?: RequestInit): Request {
    const own = this.#request;
    const source = this.isRepeatable && own.body !== null ? cloneOf(own) : own;
    const request = new Request(source, { ...referrerOf(own), ...dispatcherOf(own), ...more, signal });
    if (!this.isRepeatable) this.#latest = request;
    return request;
  }

  initFor(request: Request, signal: AbortSignal): RequestInit {
    const dispatcher = dispatcherOf(request) ?? dispatcherOf(this.#request);
    return { ...dispatcher, ...this.#rest, ...referrerOf(request), signal };
  }

  toParts(): undefined {
    return undefined;
  }

  giveUp(reason: unknown): void {
    if (!this.isRepeatable) cancelBody(this.#latest ?? this.#request, reason);
  }
}

/** `request` with other settings. Its body moves to the result. */
export const revised = (request: Request, init: RequestInit): Request =>
  new Request(request, { ...referrerOf(request), ...dispatcherOf(request), ...init });

function restOf({
  body: _body,
  headers: _headers,
  method: _method,
  signal: _signal,
  ...rest
}: RequestInit): RequestInit {
  return rest;
}

/** Any `init` sets these two back to their defaults. */
function referrerOf(request: Request | undefined): RequestInit | undefined {
  const { referrer = 'about:client', referrerPolicy } = request ?? {};
  return referrer === 'about:client' && !referrerPolicy ? undefined : { referrer, referrerPolicy };
}

/** Node 20 and 22 keep a request's `dispatcher` under a symbol, and lose it in `clone()`. Later versions do neither. */
function dispatcherOf(request: Request): object | undefined {
  const key = Object.getOwnPropertySymbols(request).find(({ description }) => description === 'dispatcher');
  const dispatcher = key && (request as unknown as Record<symbol, unknown>)[key];
  return dispatcher ? { dispatcher } : undefined;
}
