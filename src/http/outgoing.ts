import { noop } from 'rxjs';
import { hasMethod } from '../common/check.js';
import { isAsyncIterable } from '../tasks/inputs.js';

/** The arguments of one call of `fetch`, from which each attempt makes its own. */
export class Outgoing {
  /** As it was at the call. It has no signal, or each request would add a listener to one that thousands may share. */
  readonly request: Request;
  readonly signal: AbortSignal | undefined;
  /** False if its body is a stream. */
  readonly isRepeatable: boolean;
  /** What a `Request` does not carry, such as undici's `dispatcher`. */
  readonly #rest: RequestInit;

  /** `input` is kept because in Node a `Request` that has been collected no longer follows its signal. */
  constructor(
    readonly input: RequestInfo | URL,
    init: RequestInit,
  ) {
    const given = input instanceof Request ? input : undefined;
    const { body, headers: _headers, method: _method, signal = given?.signal, ...rest } = init;
    this.signal = signal ?? undefined;
    this.#rest = rest;
    this.isRepeatable = body == null ? !given || !mayHaveStream(given) : !isStream(body);
    this.request = new Request(input, { ...referrerOf(given), ...membersOf(init), signal: null });
  }

  /** A request for one attempt, whose headers may be changed. */
  copy(signal: AbortSignal): Request {
    const { request, isRepeatable } = this;
    const source = isRepeatable && request.body !== null ? request.clone() : request;
    return new Request(source, { ...referrerOf(request), signal });
  }

  /** The second argument for the `fetch` that is wrapped. */
  initFor(request: Request, signal: AbortSignal): RequestInit {
    return { ...this.#rest, ...referrerOf(request), signal };
  }
}

const MEMBERS = [
  'body',
  'cache',
  'credentials',
  'duplex',
  'headers',
  'integrity',
  'keepalive',
  'method',
  'mode',
  'priority',
  'redirect',
  'referrer',
  'referrerPolicy',
];

/** By name too, since an `init` may have them as getters, as a `Request` does. */
function membersOf(init: RequestInit): RequestInit {
  const members = MEMBERS.map((name) => [name, init[name as keyof RequestInit]] as const);
  return { ...init, ...Object.fromEntries(members.filter(([, value]) => value !== undefined)) };
}

const isStream = (body: unknown): boolean => hasMethod(body, 'getReader') || isAsyncIterable(body);

let canTell: boolean | undefined;

/** Every body reads as a stream. The one sign of one that began as a stream is that "no-cors" refuses it, if it does. */
function mayHaveStream(request: Request): boolean {
  if (!request.body) return false;
  canTell ??= failsWithoutCors(
    new Request(request.url, { method: 'POST', body: new ReadableStream(), duplex: 'half' } as RequestInit),
  );
  return !canTell || failsWithoutCors(request);
}

function failsWithoutCors(request: Request): boolean {
  let copy = request.clone();
  try {
    copy = new Request(copy, { method: 'POST', mode: 'no-cors', signal: null });
    return false;
  } catch {
    return true;
  } finally {
    copy.body?.cancel().catch(noop);
  }
}

/** Any `init` sets these two back to their defaults. */
function referrerOf(request: Request | undefined): RequestInit | undefined {
  const { referrer = 'about:client', referrerPolicy } = request ?? {};
  return referrer === 'about:client' && !referrerPolicy ? undefined : { referrer, referrerPolicy };
}
