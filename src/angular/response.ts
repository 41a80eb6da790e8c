// What the rules of HTTP need to know of one of Angular's responses.
import { HttpErrorResponse, type HttpRequest, type HttpResponseBase } from '@angular/common/http';
import { jsonIn, LARGEST_ERROR_BODY, mayExplainInBody } from '../requests/error-body.js';

/** Whether `request` was answered with a redirect, followed or not. */
export function isRedirected(
  { status, redirected, url }: HttpResponseBase,
  request: HttpRequest<unknown>,
): boolean {
  if (status >= 300 && status < 400) return true;
  // Only the fetch backend tells, and only with the whole response. A later interceptor may have put a base URL before
  // the path, or added to the query, so only another path is taken for a redirect.
  return redirected ?? (!!url && !pathOf(url).endsWith(pathOf(request.url)));
}

export const pathOf = (url: string): string => new URL(url, 'http://base.invalid').pathname;

/** Whether the server has answered. With `redirect: 'manual'` or `mode: 'no-cors'`, an answer has the status 0 too. */
export const isAnswer = ({ status, responseType }: HttpErrorResponse): boolean =>
  status !== 0 || responseType === 'opaqueredirect' || responseType === 'opaque';

/**
 * Whether Angular itself has turned the request down, as for upload progress on the fetch backend, or for a body above
 * the limit of a server render. That looks like a network failure, but would happen again.
 */
export const isAngularsOwn = ({ error }: HttpErrorResponse): boolean =>
  error instanceof Error && /^NG0\d+/.test(error.message);

/** The body of a 403 or a 429 as JSON, whatever the request's `responseType`. For a `Blob` it is a promise. */
export function jsonOf(response: HttpResponseBase): unknown {
  if (!(response instanceof HttpErrorResponse) || !mayExplainInBody(response.status)) return undefined;
  const body: unknown = response.error;
  if (typeof body === 'string') return body.length > LARGEST_ERROR_BODY ? undefined : jsonIn(body);
  if (body instanceof ArrayBuffer)
    return body.byteLength > LARGEST_ERROR_BODY ? undefined : jsonIn(new TextDecoder().decode(body));
  if (body instanceof Blob) return body.size > LARGEST_ERROR_BODY ? undefined : body.text().then(jsonIn);
  return body;
}
