// Following a redirect by hand, by the rules of https://fetch.spec.whatwg.org/#http-redirect-fetch.
import type { HeaderSource } from '../common/http-headers.js';
import { fetchDropsAuthorization } from '../platform/globals.js';
import { originOf } from './own-origins.js';
import type { Secrets } from './secrets.js';

/** One of the requests in a chain of redirects. */
export interface Hop {
  readonly url: string;
  readonly method: string;
  /** Whether the first request's body goes along. */
  readonly keepsBody: boolean;
  /** Whether this hop, or one before it, has gone to another origin than the first request's. */
  readonly hasLeftOrigin: boolean;
  /** The first request's headers that do not go along. */
  readonly withoutHeaders: readonly string[];
  /** The policy that a redirect has asked for, if one has. */
  readonly referrerPolicy?: ReferrerPolicy | undefined;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 20;
const BODY_HEADERS = ['encoding', 'language', 'location', 'type', 'length'].map((name) => `content-${name}`);
/** What Node's `fetch` keeps from another origin. */
const ORIGIN_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

/** A browser hides a redirect from the page. Its `Request` can be told from a server's by dropping a `Cookie` header. */
const canSeeRedirects = (): boolean =>
  typeof Request === 'function' &&
  new Request('http://self.invalid', { headers: { cookie: 'a=b' } }).headers.has('cookie');

let canSee: boolean | undefined;

/**
 * Whether a redirect must not be left to `fetch`. There are two reasons.
 *
 * - `fetch` would take one of the request's `secrets` to another origin. It drops `Authorization` at most.
 * - The request `mayRunTwice`: a 429 after a 303 is no reason to send an order again, and a wrapper of `fetch` that
 *   builds a new `Response` hides that there was a 303.
 */
export function mustFollowByHand(secrets: Secrets, mayRunTwice: boolean): boolean {
  const wouldLeak =
    secrets.isInBody || secrets.headers.some((name) => !fetchDropsAuthorization || name !== 'authorization');
  return (wouldLeak || mayRunTwice) && (canSee ??= canSeeRedirects());
}

export const isRedirect = ({ status, headers }: { status: number; headers: HeaderSource }): boolean =>
  REDIRECTS.includes(status) && headers.get('location') != null;

/** The redirects of one attempt. */
export class Redirects {
  #hop: Hop;
  #count = 0;

  constructor(
    private readonly first: { url: string; method: string; isRepeatable: boolean; mode: string | undefined },
    private readonly secrets: Secrets,
  ) {
    const { url, method } = first;
    this.#hop = { url, method, keepsBody: true, hasLeftOrigin: false, withoutHeaders: [] };
  }

  /** The latest hop, unless there has been no redirect. */
  get latest(): Hop | undefined {
    return this.#count > 0 ? this.#hop : undefined;
  }

  /**
   * The hop that follows a response, or undefined if the response is no redirect. The response's `url` counts if it has
   * one, since a wrapper of `fetch` or a later interceptor may have changed the request's.
   *
   * @throws TypeError where `fetch` fails too.
   */
  after(response: { status: number; headers: HeaderSource; url: string | null }): Hop | undefined {
    if (!isRedirect(response)) return undefined;
    const { status, headers } = response;
    const location = headers.get('location') as string;
    const before = this.#hop;
    const from = new URL(response.url || before.url);
    const to = targetOf(location, from);
    if (++this.#count > MOST_REDIRECTS) throw failure('redirect count exceeded');
    if (status !== 303 && before.keepsBody && !this.first.isRepeatable)
      throw failure('a redirect needs the body again, and the body is a stream');

    const becomesGet =
      status === 303 ? !isWithoutBody(before.method) : status < 303 && before.method === 'POST';
    const keepsBody = before.keepsBody && !becomesGet;
    const hasLeftOrigin = before.hasLeftOrigin || originOf(to) !== originOf(from);
    if (hasLeftOrigin && this.first.mode === 'same-origin')
      throw failure('a redirect leads to another origin');
    if (hasLeftOrigin && keepsBody && this.secrets.isInBody && !isWithoutBody(before.method))
      throw failure(`a redirect would take the body of a refresh to ${to.origin}`);
    const withoutHeaders = [
      ...(keepsBody ? [] : BODY_HEADERS),
      ...(hasLeftOrigin ? [...ORIGIN_HEADERS, ...this.secrets.headers] : []),
    ];
    this.#hop = {
      url: to.href,
      method: becomesGet ? 'GET' : before.method,
      keepsBody,
      hasLeftOrigin,
      withoutHeaders,
      referrerPolicy: referrerPolicyIn(headers) ?? before.referrerPolicy,
    };
    return this.#hop;
  }
}

const isWithoutBody = (method: string): boolean => method === 'GET' || method === 'HEAD';

/** The last of the header's values that is known. */
const referrerPolicyIn = (headers: HeaderSource): ReferrerPolicy | undefined =>
  (headers.get('referrer-policy') ?? '')
    .split(/\s*,\s*/)
    .findLast((each): each is ReferrerPolicy =>
      /^(no-referrer(-when-downgrade)?|(strict-)?origin(-when-cross-origin)?|same-origin|unsafe-url)$/.test(
        each,
      ),
    );

function targetOf(location: string, from: URL): URL {
  // A header is read as one character for each byte, and servers do send UTF-8 in this one.
  const escaped = location.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  if (!URL.canParse(escaped, from.href)) throw failure('a redirect leads to an invalid URL');
  const url = new URL(escaped, from);
  if (!/^https?:$/.test(url.protocol)) throw failure('a redirect leads to a URL that is not HTTP');
  if (url.username || url.password) throw failure('a redirect leads to a URL with a user or a password');
  url.hash = '';
  return url;
}

/** Why a redirect cannot be followed. The same request would meet the same redirect again. */
export class RedirectFault extends Error {}

/** In the form that Node's `fetch` gives. */
const failure = (why: string): TypeError => new TypeError('fetch failed', { cause: new RedirectFault(why) });
