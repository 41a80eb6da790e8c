import { HttpRequest } from '@angular/common/http';
import { checkAuthorized } from '../requests/options.js';
import type { OwnOrigins } from '../requests/own-origins.js';
import { secretsOfAuthorized, type Secrets } from '../requests/secrets.js';

export interface Authorized {
  readonly request: HttpRequest<unknown>;
  readonly secrets: Secrets;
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
  return { request, secrets: secretsOfAuthorized(request.headers.keys(), isChanged) };
}
