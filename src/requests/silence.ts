// Why a client has thrown, where it should have given a response.
import { RedirectFault } from './redirects.js';

/** `'final'` is an abort, or a failure that would come again however often the request were sent. */
export type Silence = 'network' | 'timeout' | 'final';

interface Thrown {
  name?: unknown;
  message?: unknown;
  code?: unknown;
  digest?: unknown;
  cause?: Thrown | null;
}

/** The words of Node, Deno, Bun, Cloudflare Workers and node-fetch. A browser says the same for these as for a broken connection. */
const WOULD_RECUR = [
  /^(redirect count exceeded|unexpected redirect|maximum redirect reached)/,
  /number of redirects \(|too many redirects|redirect mode is set to/i,
  /^(unknown scheme|bad port|integrity mismatch|URL scheme must be|cross origin not allowed)/,
  /^(TooManyRedirects|UnexpectedRedirect|ERR_INVALID_URL|NEXT_STATIC_GEN_BAILOUT)$/,
];

export function silenceOf(error: unknown): Silence {
  const { name, message, code, digest, cause } = (error ?? {}) as Thrown;
  if (name === 'TimeoutError') return 'timeout';
  // Next.js throws an error with a `digest`, such as DYNAMIC_SERVER_USAGE, to change how it renders a page.
  if (name === 'AbortError' || typeof digest === 'string' || cause instanceof RedirectFault) return 'final';
  const words = [message, code, cause?.message, cause?.code].filter((word) => typeof word === 'string');
  return words.some((word) => WOULD_RECUR.some((sign) => sign.test(word))) ? 'final' : 'network';
}
