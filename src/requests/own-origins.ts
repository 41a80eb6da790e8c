import { aBoolean, aFunction, check, type Rule } from '../common/check.js';

/**
 * Where credentials may go: a list of bare origins, such as `'https://api.example.com'`, or a function of the URL. In a
 * list, `'self'` is the page's origin or, where there is no page, any URL that names no host.
 */
export type Origins = readonly string[] | ((url: URL) => boolean);

/** `authorize` and `refresh` need `origins`. */
export type OriginsOption =
  | {
      /** Where credentials may go. A request to any other origin gets no `authorize`, and its 401 brings no `refresh`. */
      origins: Origins;
    }
  | { origins?: undefined; authorize?: undefined; refresh?: undefined };

/** Stands in for the page's URL where there is no page. No host can have a name that ends in `.invalid`. */
const NO_PAGE = 'http://self.invalid';

function parse(url: string, base?: string): URL | undefined {
  try {
    return new URL(url, base);
  } catch {
    return undefined;
  }
}

/** Not `url.origin`, which is "null" for every URL with an app's own scheme, such as `capacitor://localhost`. */
export const originOf = ({ protocol, host }: Pick<URL, 'protocol' | 'host'>): string =>
  `${protocol}//${host}`;

/** The URL parser decides, so `//host` and `/\host` name one. It takes two bases, since `http:host` is a path under the first. */
const namesNoHost = (url: string): boolean =>
  [NO_PAGE, 'https://other.invalid'].every((base) => parse(url, base)?.origin === base);

function isBareOrigin(text: unknown): boolean {
  const url = typeof text === 'string' && !text.includes('*') ? parse(text) : undefined;
  return !!url?.host && url.href.replace(/\/$/, '') === originOf(url);
}

const anOrigin: Rule = (value) =>
  value === 'self' || isBareOrigin(value)
    ? undefined
    : {
        expected: '"self" or a bare origin, such as "https://api.example.com"',
        advice: 'To go by a path or by a pattern of hosts, make "origins" a function of the URL.',
      };

const someOrigins: Rule = (value) =>
  !aFunction(value) || (Array.isArray(value) && value.length > 0)
    ? undefined
    : {
        expected: 'a list of one origin or more, or a function of a URL',
        advice:
          '"authorize" and "refresh" apply only to those origins, so that no other gets your credentials: ' +
          `origins: ['https://api.example.com'], or ['self'] for the page's own.`,
      };

/** The origins that a client's credentials are for. */
export class OwnOrigins {
  readonly #test: (url: URL, text: string) => boolean;

  /** `serverPage` gives the URL of the page that a server is rendering, which relative URLs are resolved against there. */
  constructor(
    private readonly where: string,
    origins: Origins | undefined,
    private readonly serverPage?: () => string | undefined,
  ) {
    check(where, 'origins', origins, someOrigins);
    this.#test =
      typeof origins === 'function'
        ? byFunction(where, origins)
        : byList(where, origins as readonly string[]);
  }

  has(text: string): boolean {
    const url = this.#resolve(text);
    return !!url && this.#test(url, text);
  }

  /** Whether a request to `from`, which is ours, has been redirected to somebody else's `to`. */
  isLeft(from: string, to: string): boolean {
    const [first, last] = [from, to].map((text) => this.#resolve(text));
    return !!first && !!last && originOf(first) !== originOf(last) && !this.has(to);
  }

  /** `authorize` has returned a request for `url`, in place of the one that it was given. */
  checkNewUrl(url: string): void {
    if (this.has(url)) return;
    const resolved = this.#resolve(url);
    throw new TypeError(
      `${this.where}: "authorize" has returned a request to ${resolved ? originOf(resolved) : 'an invalid URL'}, ` +
        'which is not in "origins". Add that origin, or leave the URL as it is.',
    );
  }

  #resolve(text: string): URL | undefined {
    const page = globalThis.document?.baseURI ?? globalThis.location?.href ?? this.serverPage?.();
    return parse(text, page) ?? parse(text, NO_PAGE);
  }
}

function byFunction(where: string, origins: (url: URL) => boolean): (url: URL) => boolean {
  return (url) => {
    const answer = origins(url);
    // Not any truthy value: `indexOf` says no with -1.
    if (answer) check(where, 'origins(url)', answer, aBoolean);
    return !!answer;
  };
}

function byList(where: string, origins: readonly string[]): (url: URL, text: string) => boolean {
  for (const [index, origin] of origins.entries()) check(where, `origins[${index}]`, origin, anOrigin);
  const hasSelf = origins.includes('self');
  const named = new Set(origins.filter((each) => each !== 'self').map((each) => originOf(new URL(each))));
  return (url, text) => named.has(originOf(url)) || (hasSelf && isSelf(url, text));
}

/** A server knows its page's origin only from a `Host` header, which any visitor can set. So there that origin does not count. */
function isSelf(url: URL, text: string): boolean {
  // A worker that was made from a `blob:` URL has its page's origin, but not its scheme.
  const page: Location | undefined = globalThis.location;
  if (!page || page.protocol === 'about:') return namesNoHost(text);
  return originOf(url) === (page.protocol === 'blob:' ? page.origin : originOf(page));
}
