import { checkAuthorized } from '../requests/options.js';
import type { OwnOrigins } from '../requests/own-origins.js';
import { secretsOfAuthorized, type Secrets } from '../requests/secrets.js';
import { isThenable } from '../tasks/inputs.js';

export interface Authorized {
  /** The request that `authorize` was given, or another that it has returned. */
  readonly request: Request;
  readonly secrets: Secrets;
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
    const { headers } = request;
    return {
      request,
      secrets: secretsOfAuthorized(headers.keys(), (name) => before.get(name) !== headers.get(name)),
    };
  }
  const result = authorize(given);
  return isThenable(result) ? Promise.resolve(result).then(accept) : accept(result);
}

const EXPECTED = 'another Request, or nothing after a call of request.headers.set()';
