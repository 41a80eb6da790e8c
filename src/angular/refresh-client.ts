// The `HttpClient` that `refresh` is handed. Its requests are tasks that pass the hold, and then go through all of the
// application's interceptors from the first on, since one of those adds the XSRF header.
import {
  HttpClient,
  HttpContext,
  HttpContextToken,
  type HttpHandler,
  type HttpHandlerFn,
  type HttpInterceptorFn,
  type HttpRequest,
} from '@angular/common/http';

/** On a request of a `refresh`: the interceptor that the refresh is for, until the request has got that far. */
const REFRESH_OF = /* @__PURE__ */ new HttpContextToken<object | undefined>(() => undefined);

/** A copy of the context, since a user may share one among many requests. */
function marked(request: HttpRequest<unknown>, interceptor: object | undefined): HttpRequest<unknown> {
  const context = new HttpContext();
  for (const token of request.context.keys()) context.set(token, request.context.get(token));
  return request.clone({ context: context.set(REFRESH_OF, interceptor) });
}

/** `submit` makes a request a task that passes the hold of `interceptor`. `chain` is all of the interceptors. */
export function clientForRefresh(
  interceptor: object,
  submit: HttpInterceptorFn,
  chain: HttpHandler,
): HttpClient {
  // The transfer cache would write the token into the page, and answer the next refresh with that old token.
  const next: HttpHandlerFn = (request) =>
    chain.handle(marked(request, interceptor).clone({ transferCache: false }));
  return new HttpClient({ handle: (request) => submit(request, next) });
}

/**
 * If `request` comes from such a client, returns what `interceptor` is to hand on in its place, with no task of its own.
 * An earlier `queueInterceptor` does so too: its slots may all be taken by requests that wait for this very refresh.
 */
export function passedOn(
  request: HttpRequest<unknown>,
  interceptor: object,
): HttpRequest<unknown> | undefined {
  const owner = request.context.has(REFRESH_OF) ? request.context.get(REFRESH_OF) : undefined;
  return owner && (owner === interceptor ? marked(request, undefined) : request);
}
