import { checkAuthorized } from '../requests/options.js';
import type { OwnOrigins } from '../requests/own-origins.js';
import { isThenable } from '../tasks/inputs.js';

export interface Authorized {
  /** The request that `authorize` was given, or another that it has returned. */
  readonly request: Request;
  /** The names of the headers that `authorize` has set. */
  readonly credentials: readonly string[];
}

/** Calls the user's `authorize`. The result is a promise only if that is async. */
export function authorized(
  where: string,
  authorize: (request: Request) => unknown,
  given: Request,
  origins: OwnOrigins,
): Authorized | Promise<Authorized> {
  const before = new Map(given.headers);
  function accept(result: unknown): Authorized {
    // `token && headers.set(…)` returns an empty token.
    checkAuthorized(where, result, !result || result instanceof Request, EXPECTED);
    const request = (result as Request | undefined) || given;
    if (request.url !== given.url) origins.checkNewUrl(request.url);
    const changed = [...request.headers].filter(([name, value]) => before.get(name) !== value);
    return { request, credentials: changed.map(([name]) => name) };
  }
  const result = authorize(given);
  return isThenable(result) ? Promise.resolve(result).then(accept) : accept(result);
}

const EXPECTED = 'another Request, or nothing after a call of request.headers.set()';
