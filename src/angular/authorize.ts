import { HttpRequest } from '@angular/common/http';
import { checkAuthorized } from '../requests/options.js';
import type { OwnOrigins } from '../requests/own-origins.js';

export interface Authorized {
  readonly request: HttpRequest<unknown>;
  /** The names of the headers that `authorize` has set, in lower case. */
  readonly credentials: readonly string[];
}

/** Checks the `result` that the user's `authorize` has given for the request `given`. */
export function authorized(
  where: string,
  given: HttpRequest<unknown>,
  result: unknown,
  origins: OwnOrigins,
): Authorized {
  const expected = 'the HttpRequest to send, such as request.clone({ setHeaders })';
  checkAuthorized(where, result, result instanceof HttpRequest, expected);
  const request = result as HttpRequest<unknown>;
  if (request.url !== given.url) origins.checkNewUrl(request.url);
  const isChanged = (name: string): boolean =>
    request.headers.getAll(name)?.join() !== given.headers.getAll(name)?.join();
  return {
    request,
    credentials: request.headers
      .keys()
      .filter(isChanged)
      .map((name) => name.toLowerCase()),
  };
}
